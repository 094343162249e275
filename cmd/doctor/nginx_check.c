#include "doctor/nginx_check.h"

#include "serve/nginx.h"
#include "shared/local.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define VERSION(major, minor, patch) (((major)*1000UL + (minor)) * 1000 + (patch))
/* The site's newest word is TLSv1.3 in ssl_protocols, and serve passes the option -e. */
#define SITE_NEEDS VERSION(1, 13, 0)
#define SERVE_NEEDS VERSION(1, 19, 5)
#define UPGRADE "install nginx 1.19.5 or later"
#define OUTPUT_SIZE (16 * KIB)
#define PATIENCE_MS 5000

static void read_output(int fd, char out[OUTPUT_SIZE])
{
	size_t length = 0;
	ssize_t count = 0;

	while (poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, PATIENCE_MS) > 0 &&
	       (count = read(fd, out + length, OUTPUT_SIZE - 1 - length)) > 0)
		length += (size_t)count;
	out[length] = '\0';
}

/* Leaves `out` alone if the program cannot be started. */
static void ask(const char *program, char out[OUTPUT_SIZE])
{
	struct child child = {.name = "nginx"};
	struct error ignored;
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		return;
	SCOPED(descriptor) output = {ends[0]};
	struct launch launch = {.program = program,
				.arguments = (const char *[]){"nginx", "-V", NULL},
				.variables = (const char *[]){NULL},
				.directory = -1,
				.socket = STDIN_FILENO,
				.errors = ends[1]};
	bool started = child_start(&child, &launch, &ignored) == 0;

	close(ends[1]);
	if (started)
		read_output(output.fd, out);
	child_kill(&child);
}

/* Returns 0 if it names none. */
static unsigned long parse_version(char *output, struct buffer *text)
{
	char *line = strstr(output, "nginx version: ");
	char *slash = line ? line + strcspn(line, "/\n") : NULL;
	unsigned long version = 0;
	char *next = slash;

	for (int part = 0; part < 3; part++) {
		if (!next || *next != (part ? '.' : '/'))
			return 0;
		version = version * 1000 + strtoul(next + 1, &next, 10);
	}
	buffer_printf(text, "version %.*s", (int)(next - slash - 1), slash + 1);
	return version;
}

static void judge(struct doctor_finding *finding, struct buffer *message, bool needs_tls)
{
	char output[OUTPUT_SIZE] = "";

	ask(finding->path, output);
	unsigned long version = parse_version(output, message);

	if (version == 0) {
		buffer_add_text(message, "it does not tell its version");
	} else if (version < SITE_NEEDS) {
		buffer_add_text(message, " is too old for objctl's configuration");
		finding->level = DOCTOR_RISK;
	} else if (needs_tls && !strstr(output, "--with-http_ssl_module")) {
		buffer_add_text(message, " was built without TLS, which OBJECTS_TLS_CERT asks for");
		finding->level = DOCTOR_RISK;
		finding->remedy = "install an nginx that has http_ssl_module";
	} else if (version < SERVE_NEEDS) {
		buffer_add_text(message, " can run the site of `objctl nginx-conf`, but is too old "
					 "for `objctl serve` to start");
	} else {
		buffer_add_text(message, " is new enough");
		finding->level = DOCTOR_OK;
		finding->remedy = NULL;
	}
}

void nginx_check(const struct doctor_options *options, const char *name, bool needs_tls)
{
	SCOPED(buffer) message = {0};
	struct doctor_finding finding = {
		.level = DOCTOR_NOTE, .check = "nginx", .subject = "nginx", .remedy = UPGRADE};
	struct nginx nginx = {0};
	struct error failure;

	if (nginx_find(&nginx, name, &failure) == 0) {
		finding.path = nginx.program;
		judge(&finding, &message, needs_tls);
	} else {
		buffer_printf(&message, "%s, which only `objctl serve` needs", failure.message);
		finding.remedy = failure.hint;
	}
	finding.message = buffer_text(&message);
	options->found(options->context, &finding);
}
