/* Listening sockets, for the responder and for the program that supervises it. */
#pragma once

#include <objctl/error.h>

#define HOST_SIZE 256

struct address {
	char host[HOST_SIZE]; /* a name or a number, without brackets */
	uint16_t port;	      /* 0: any free one */
};

/* Takes what the setting ADDRESS does. Fails with ERR_USAGE. */
MUST_CHECK int address_parse(struct address *out, const char *text, struct error *err);

#define ADDRESS_TEXT_SIZE (HOST_SIZE + 8)
/* As address_parse takes it. Returns `out`. */
char *address_format(char out[ADDRESS_TEXT_SIZE], const struct address *address);

/* The path in a SOCKET argument ("unix:PATH", or anything but HOST:PORT), or NULL. */
const char *socket_path(const char *socket);

/* It does not block, and is closed on exec. */
struct listener {
	int fd;
	struct address bound; /* of a TCP socket: in numbers, with the port that it got */
	char *path;	      /* of a socket file to remove on release, or NULL */
};

#define LISTENER_INIT    \
	{                \
		.fd = -1 \
	}

MUST_CHECK int listener_open_tcp(struct listener *listener, const struct address *address,
				 struct error *err);
/*
 * Listens on a path or on HOST:PORT, as socket_path tells them apart. A socket
 * file that nobody listens on is replaced; any other file is left alone. Like
 * a port, the file is open to every user who can reach its directory.
 */
MUST_CHECK int listener_open(struct listener *listener, const char *socket, struct error *err);
/* Takes over an inherited descriptor. False if that is not a listening socket. */
bool listener_adopt(struct listener *listener, int fd);
void listener_release(struct listener *listener);

/* Begins a connection to the listener. Returns a descriptor that does not block, or -1 and errno.
 */
int listener_connect(const struct listener *listener);
