#include <objctl/listener.h>

#include "store/setting_value.h"

#include <objctl/text.h>

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define BACKLOG 4096
#define SOCKET_TYPE (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)
#define UNIX_PREFIX "unix:"

int address_parse(struct address *out, const char *text, struct error *err)
{
	SCOPED(buffer) canonical = {0};
	const char *expected = setting_parse_address(text, &canonical);

	if (expected)
		return error_set(err, ERR_USAGE, "'%s' is not %s", text, expected);
	if (buffer_check(&canonical, err) < 0)
		return -1;

	char *colon = strrchr(canonical.data, ':');
	size_t bracket = canonical.data[0] == '[';

	out->port = (uint16_t)strtoul(colon + 1, NULL, 10);
	*(colon - bracket) = '\0';
	text_copy(out->host, sizeof(out->host), canonical.data + bracket);
	return 0;
}

char *address_format(char out[ADDRESS_TEXT_SIZE], const struct address *address)
{
	(void)snprintf(out, ADDRESS_TEXT_SIZE, strchr(address->host, ':') ? "[%s]:%u" : "%s:%u",
		       address->host, address->port);
	return out;
}

const char *socket_path(const char *socket)
{
	if (text_starts_with(socket, UNIX_PREFIX))
		return socket + strlen(UNIX_PREFIX);
	return strchr(socket, '/') || !strchr(socket, ':') ? socket : NULL;
}

static int cannot_listen(const char *name, struct error *err)
{
	error_errno(err, "cannot listen on %s", name);
	if (err->errnum == EADDRINUSE)
		error_hint(err, "stop the program that is using it, or choose another address");
	return -1;
}

static int learn_address(struct listener *listener)
{
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	} name = {.v6 = {0}};
	socklen_t length = sizeof(name);

	if (getsockname(listener->fd, &name.any, &length) < 0 || name.any.sa_family == AF_UNIX ||
	    getnameinfo(&name.any, length, listener->bound.host, sizeof(listener->bound.host), NULL,
			0, NI_NUMERICHOST) != 0)
		return -1;
	listener->bound.port =
		ntohs(name.any.sa_family == AF_INET ? name.v4.sin_port : name.v6.sin6_port);
	return 0;
}

static int listen_tcp(struct listener *listener, const struct addrinfo *place)
{
	listener->fd = socket(place->ai_family, SOCKET_TYPE, 0);
	if (listener->fd < 0 ||
	    setsockopt(listener->fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) < 0 ||
	    bind(listener->fd, place->ai_addr, place->ai_addrlen) < 0 ||
	    listen(listener->fd, BACKLOG) < 0)
		return -1;
	return learn_address(listener);
}

/* Of a name's addresses, more clients reach the IPv4 one. */
static const struct addrinfo *preferred(const struct addrinfo *places)
{
	for (const struct addrinfo *place = places; place; place = place->ai_next)
		if (place->ai_family == AF_INET)
			return place;
	return places;
}

int listener_open_tcp(struct listener *listener, const struct address *address, struct error *err)
{
	struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
	struct addrinfo *places;
	char name[ADDRESS_TEXT_SIZE];
	const char *port = strrchr(address_format(name, address), ':') + 1;
	int failure = getaddrinfo(address->host, port, &hints, &places);

	if (failure)
		return error_set(err, ERR_IO, "cannot listen on %s: %s", name,
				 gai_strerror(failure));

	int result = listen_tcp(listener, preferred(places)) < 0 ? cannot_listen(name, err) : 0;

	freeaddrinfo(places);
	return result;
}

static int connect_to(const struct sockaddr *name, socklen_t length)
{
	int fd = socket(name->sa_family, SOCKET_TYPE, 0);

	if (fd < 0 || connect(fd, name, length) == 0 || errno == EINPROGRESS)
		return fd;

	int failure = errno;

	close(fd);
	errno = failure;
	return -1;
}

int listener_connect(const struct listener *listener)
{
	struct sockaddr_storage name = {0};
	socklen_t length = sizeof(name);

	if (getsockname(listener->fd, (struct sockaddr *)&name, &length) < 0)
		return -1;
	return connect_to((struct sockaddr *)&name, length);
}

static void remove_if_abandoned(const struct sockaddr_un *name)
{
	struct stat file;

	if (lstat(name->sun_path, &file) < 0 || !S_ISSOCK(file.st_mode))
		return;

	int fd = connect_to((const struct sockaddr *)name, sizeof(*name));

	if (fd >= 0)
		close(fd);
	else if (errno == ECONNREFUSED)
		unlink(name->sun_path);
}

static int listen_unix(struct listener *listener, const char *path, struct error *err)
{
	struct sockaddr_un name = {.sun_family = AF_UNIX};

	if (!*path || !text_copy(name.sun_path, sizeof(name.sun_path), path))
		return error_set(err, ERR_USAGE,
				 "the socket's path '%s' is not 1 to %zu bytes long", path,
				 sizeof(name.sun_path) - 1);
	remove_if_abandoned(&name);
	listener->fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	if (listener->fd < 0 || bind(listener->fd, (struct sockaddr *)&name, sizeof(name)) < 0)
		return cannot_listen(path, err);
	listener->path = strdup(path);
	if (!listener->path || fchmodat(AT_FDCWD, path, 0666, AT_SYMLINK_NOFOLLOW) < 0 ||
	    listen(listener->fd, BACKLOG) < 0)
		return cannot_listen(path, err);
	return 0;
}

int listener_open(struct listener *listener, const char *socket, struct error *err)
{
	const char *path = socket_path(socket);
	struct address address = {0};

	if (path)
		return listen_unix(listener, path, err);
	if (address_parse(&address, socket, err) < 0)
		return -1;
	return listener_open_tcp(listener, &address, err);
}

bool listener_adopt(struct listener *listener, int fd)
{
	int listening = 0;
	socklen_t length = sizeof(listening);

	if (getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &listening, &length) < 0 || !listening)
		return false;
	listener->fd = fd;
	fcntl(fd, F_SETFL, O_NONBLOCK);
	if (fd > STDERR_FILENO)
		fcntl(fd, F_SETFD, FD_CLOEXEC);
	if (learn_address(listener) < 0)
		listener->bound = (struct address){0};
	return true;
}

void listener_release(struct listener *listener)
{
	if (listener->path)
		unlink(listener->path);
	if (listener->fd >= 0)
		close(listener->fd);
	free(listener->path);
	*listener = (struct listener)LISTENER_INIT;
}
