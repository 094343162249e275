#include "base/checked.h"

#include <inttypes.h>
#include <objctl/digest.h>
#include <stdio.h>
#include <string.h>

#define LINE_FORMAT "crc=%08" PRIx32 "\n"
#define LINE_SIZE sizeof("crc=12345678\n")

void checked_add_crc(struct buffer *text)
{
	buffer_printf(text, LINE_FORMAT, crc32c_add(0, buffer_text(text), text->length));
}

bool checked_remove_crc(struct buffer *text)
{
	char line[LINE_SIZE];

	if (text->length < LINE_SIZE - 1)
		return false;
	size_t length = text->length - (LINE_SIZE - 1);

	(void)snprintf(line, sizeof(line), LINE_FORMAT, crc32c_add(0, text->data, length));
	if (memcmp(text->data + length, line, LINE_SIZE - 1) != 0)
		return false;
	buffer_resize(text, length);
	return true;
}
