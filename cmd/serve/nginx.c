#include "serve/nginx.h"

#include "serve/key_pair.h"

#include <objctl/digest.h>
#include <objctl/text.h>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define SYSTEM_DIRECTORIES "/usr/sbin:/usr/local/sbin:/sbin"
#define UNSENT_MAX (256 * KIB)
#define PROBE "GET /livez HTTP/1.0\r\n\r\n"

int nginx_find(struct nginx *nginx, const char *name, struct error *err)
{
	if (!name)
		name = "nginx";
	if (program_find(nginx->program, name, getenv("PATH")) ||
	    program_find(nginx->program, name, SYSTEM_DIRECTORIES))
		return 0;
	error_set(err, ERR_IO, "cannot find the program %s", name);
	return error_hint(err,
			  "install nginx (on Debian: apt install nginx), or name it with --nginx");
}

static uint32_t add_stamp(uint32_t stamp, const char *path)
{
	struct stat file;

	if (!path || stat(path, &file) < 0)
		return stamp;
	stamp = crc32c_add(stamp, &file.st_ino, sizeof(file.st_ino));
	return crc32c_add(stamp, &file.st_ctim, sizeof(file.st_ctim));
}

static uint32_t tls_stamp(const struct settings *settings)
{
	return add_stamp(add_stamp(0, settings->tls_cert), settings->tls_key);
}

/*
 * nginx sees a download's progress only when the socket takes more, which by default
 * is after a third of its 4 MiB has gone. Connections inherit this from the listener.
 */
static void limit_unsent_bytes(const struct listener *http)
{
	setsockopt(http->fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &(int){UNSENT_MAX}, sizeof(int));
}

/*
 * NGINX lists the descriptors of open sockets, as when nginx upgrades itself. -e
 * drops its notice about that; errors at the start still reach standard error.
 */
int nginx_start(struct nginx *nginx, const struct listener *http, const struct settings *settings,
		struct error *err)
{
	struct launch launch = {
		.program = nginx->program,
		.arguments = (const char *[]){"nginx", "-e", "/dev/null", "-p", ".", "-c",
					      WORKSPACE_CONFIG, NULL},
		.variables = (const char *[]){"NGINX", "0;", NULL},
		.directory = nginx->workspace.fd,
		.socket = http->fd,
		.errors = STDERR_FILENO,
	};

	limit_unsent_bytes(http);
	nginx->tls_stamp = tls_stamp(settings);
	if (key_pair_check(settings->tls_cert, settings->tls_key, err) < 0)
		return -1;
	return child_start(&nginx->child, &launch, err);
}

bool nginx_probe_send(int connection)
{
	return send(connection, PROBE, strlen(PROBE), MSG_NOSIGNAL) >= 0;
}

bool nginx_probe_passed(int connection, const struct settings *settings)
{
	char answer[512] = "";

	/* Only a running worker can refuse plain HTTP on a TLS port. */
	return read(connection, answer, sizeof(answer) - 1) > 0 &&
	       text_starts_with(answer, settings->tls_cert ? "HTTP/1.1 400" : "HTTP/1.1 200");
}

static void hear_line(struct renewal *renewal, const char *line)
{
	const char *emergency = strstr(line, "[emerg]");
	const char *text = emergency ? strstr(emergency, ": ") : NULL;

	if (text && !*renewal->refusal)
		text_copy(renewal->refusal, sizeof(renewal->refusal), text + strlen(": "));
	renewal->started += strstr(line, ": start worker process ") != NULL;
	renewal->retired += text_ends_with(line, ": gracefully shutting down");
}

/* nginx writes whole lines, and this takes all that a pipe holds. */
void nginx_hear(struct nginx *nginx)
{
	char said[64 * KIB + 1];
	ssize_t length = read(nginx->workspace.notices, said, sizeof(said) - 1);
	char *rest = said;

	said[length > 0 ? length : 0] = '\0';
	while (rest)
		hear_line(&nginx->renewal, strsep(&rest, "\n"));
}

int nginx_renew_tls(struct nginx *nginx, const struct settings *settings, struct error *err)
{
	uint32_t stamp = tls_stamp(settings);

	if (nginx->child.pid == 0 || stamp == nginx->tls_stamp)
		return 0;
	if (key_pair_check(settings->tls_cert, settings->tls_key, err) < 0)
		return -1;
	nginx_hear(nginx);
	nginx->renewal = (struct renewal){.tls_stamp = stamp};
	child_signal(&nginx->child, SIGHUP);
	return 1;
}

bool nginx_is_renewing(const struct nginx *nginx)
{
	const struct renewal *renewal = &nginx->renewal;

	return nginx->child.pid && !*renewal->refusal &&
	       (renewal->started == 0 || renewal->retired < renewal->started);
}

int nginx_finish_renewal(struct nginx *nginx, struct error *err)
{
	if (nginx->child.pid == 0)
		return child_failure(&nginx->child, err);
	if (*nginx->renewal.refusal)
		return error_set(err, ERR_IO, "%s", nginx->renewal.refusal);
	if (nginx->renewal.started == 0)
		return error_set(err, ERR_IO, "it has started no new worker");
	nginx->tls_stamp = nginx->renewal.tls_stamp;
	return 0;
}
