#include <objctl/service.h>

#include <objctl/text.h>

#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define FIRST_PASSED_FD 3

const char *const service_variables[] = {"LISTEN_PID", "LISTEN_FDS", "LISTEN_FDNAMES",
					 "NOTIFY_SOCKET", NULL};

int service_inherit(struct listener *listener, char *const *environment, struct error *err)
{
	const char *count = environment_value(environment, "LISTEN_FDS");
	uint64_t pid;

	if (!number_parse(environment_value(environment, "LISTEN_PID"), &pid) ||
	    pid != (uint64_t)getpid() || !*count || strcmp(count, "0") == 0)
		return 0;
	if (strcmp(count, "1") == 0 && listener_adopt(listener, FIRST_PASSED_FD))
		return 1;
	error_set(err, ERR_USAGE, "socket activation must pass exactly one listening socket");
	return error_hint(err, "give the socket unit one ListenStream= line, and Accept=no");
}

void service_notify(char *const *environment, const char *state)
{
	const char *path = environment_value(environment, "NOTIFY_SOCKET");
	struct sockaddr_un name = {.sun_family = AF_UNIX};

	if (!*path || !text_copy(name.sun_path, sizeof(name.sun_path), path))
		return;
	if (*path == '@')
		name.sun_path[0] = '\0';

	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return;
	sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&name,
	       (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path)));
	close(fd);
}

/* Each is open the wrong way round: a closed input must not read as an empty body. */
bool service_occupy_standard_descriptors(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 &&
		    open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
			return false;
	return true;
}
