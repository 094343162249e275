#include "peers.h"

#include <objctl/network.h>
#include <objctl/text.h>

#include <arpa/inet.h>
#include <string.h>

int peers_init(struct peers *peers, const char *list, struct error *err)
{
	SCOPED(buffer) text = {0};
	struct network network;

	if (!list || !*list)
		return 0;
	buffer_add_text(&text, list);
	if (buffer_check(&text, err) < 0)
		return -1;
	for (char *rest = text.data, *item; (item = strsep(&rest, ","));) {
		item = text_trim(item);
		if (!network_parse(&network, item)) {
			error_set(err, ERR_USAGE,
				  PEERS_VARIABLE " has \"%.100s\", which is not an IP address",
				  item);
			return error_hint(err, "give numbers between commas, as in 10.0.0.5,::1");
		}
		buffer_add(&peers->networks, &network, sizeof(network));
	}
	return buffer_check(&peers->networks, err);
}

void peers_release(struct peers *peers)
{
	buffer_release(&peers->networks);
}

static bool is_listed(const struct peers *peers, const char *text)
{
	const struct network *networks = (const void *)peers->networks.data;
	struct network address;

	if (!network_parse(&address, text))
		return false;
	for (size_t i = 0; i < peers->networks.length / sizeof(*networks); i++)
		if (network_contains(&networks[i], &address))
			return true;
	return false;
}

int peers_admit(const struct peers *peers, const struct sockaddr_storage *peer, struct error *err)
{
	const void *four = &((const struct sockaddr_in *)peer)->sin_addr;
	const void *six = &((const struct sockaddr_in6 *)peer)->sin6_addr;
	char text[INET6_ADDRSTRLEN] = "";

	if (peers->networks.length == 0 || peer->ss_family == AF_UNIX)
		return 0;
	if (inet_ntop(peer->ss_family, peer->ss_family == AF_INET ? four : six, text,
		      sizeof(text)) &&
	    is_listed(peers, text))
		return 0;
	return error_set(err, ERR_FORBIDDEN,
			 "closed a connection from %s, which is not in " PEERS_VARIABLE, text);
}
