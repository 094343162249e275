/* Ranges of IP addresses. IPv4 is held as IPv6's mapped form of it. */
#pragma once

#include <objctl/compiler.h>

struct network {
	uint8_t bytes[16];
	unsigned bits;
};

/* "10.0.0.0/8", "2001:db8::/32", or one address. */
bool network_parse(struct network *out, const char *text);
bool network_contains(const struct network *network, const struct network *address);
/* Wider than an IPv4 /8 or an IPv6 /32, and so no limit to speak of. */
bool network_is_vast(const struct network *network);
