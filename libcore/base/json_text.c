#include <objctl/json_text.h>

#include <string.h>

#define DEPTH_MAX 32
/* Twice what the longest list of parts has. */
#define VALUES_MAX 100000
/* More names than fit in an object's metadata. */
#define MEMBERS_MAX 4096

struct census {
	size_t depth;
	size_t values;
	size_t members[DEPTH_MAX + 1]; /* of the object that is open at each depth */
	char previous;
};

static size_t closing_quote(const char *text, size_t length, size_t opening)
{
	size_t at = opening + 1;

	while (at < length && text[at] != '"')
		at += text[at] == '\\' ? 2 : 1;
	return at;
}

static int count(struct census *census, char byte, struct error *err)
{
	bool opens = byte == '[' || byte == '{';
	bool closes = byte == ']' || byte == '}';

	if (!closes && strchr("[{,", census->previous) && ++census->values > VALUES_MAX)
		return error_set(err, ERR_INVALID, "the JSON has over %d values", VALUES_MAX);
	if (byte == ':' && ++census->members[census->depth] > MEMBERS_MAX)
		return error_set(err, ERR_INVALID, "a JSON object has over %d members",
				 MEMBERS_MAX);
	if (opens && census->depth == DEPTH_MAX)
		return error_set(err, ERR_INVALID, "the JSON is nested over %d levels deep",
				 DEPTH_MAX);
	if (opens)
		census->members[++census->depth] = 0;
	census->depth -= closes && census->depth > 0;
	census->previous = byte;
	return 0;
}

int json_text_check(const char *text, size_t length, struct error *err)
{
	struct census census = {.previous = ','};

	for (size_t at = 0; at < length; at++) {
		if ((unsigned char)text[at] > ' ' && count(&census, text[at], err) < 0)
			return -1;
		if (text[at] == '"')
			at = closing_quote(text, length, at);
	}
	return 0;
}
