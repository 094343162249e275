#include <arpa/inet.h>
#include <objctl/network.h>
#include <objctl/text.h>
#include <string.h>

#define MAPPED_BITS 96

static const struct network mapped = {.bytes = {[10] = 0xff, [11] = 0xff}, .bits = MAPPED_BITS};

bool network_parse(struct network *out, const char *text)
{
	char address[INET6_ADDRSTRLEN + sizeof("/128")];
	char *length = address;
	unsigned skipped = strchr(text, ':') ? 0 : MAPPED_BITS;
	uint64_t bits = 128 - skipped;

	*out = mapped;
	if (!text_copy(address, sizeof(address), text))
		return false;
	strsep(&length, "/");
	if (length && (!number_parse(length, &bits) || bits > 128 - skipped))
		return false;
	out->bits = (unsigned)bits + skipped;
	return inet_pton(skipped ? AF_INET : AF_INET6, address, out->bytes + skipped / 8) == 1;
}

bool network_contains(const struct network *network, const struct network *address)
{
	for (unsigned bit = 0; bit < network->bits; bit++)
		if ((network->bytes[bit / 8] ^ address->bytes[bit / 8]) & (0x80 >> bit % 8))
			return false;
	return true;
}

bool network_is_vast(const struct network *network)
{
	if (network_contains(network, &mapped) || network_contains(&mapped, network))
		return network->bits < MAPPED_BITS + 8;
	return network->bits < 32;
}
