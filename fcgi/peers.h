/* The web servers that may connect over TCP: FCGI_WEB_SERVER_ADDRS of the FastCGI specification. */
#pragma once

#include <objctl/buffer.h>

#include <netinet/in.h>

#define PEERS_VARIABLE "FCGI_WEB_SERVER_ADDRS"

/* `{0}` admits everybody. */
struct peers {
	struct buffer networks;
};

/* `list` has addresses or ranges between commas, or is NULL or empty. Fails with ERR_USAGE. */
MUST_CHECK int peers_init(struct peers *peers, const char *list, struct error *err);
void peers_release(struct peers *peers);

/* Fails with ERR_FORBIDDEN, naming the address. A peer on a Unix socket has none, and passes. */
MUST_CHECK int peers_admit(const struct peers *peers, const struct sockaddr_storage *peer,
			   struct error *err);
