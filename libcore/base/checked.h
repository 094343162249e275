/* Small text files that end with a line "crc=HEX", the CRC-32C of all before it. */
#pragma once

#include <objctl/buffer.h>

void checked_add_crc(struct buffer *text);
/* Takes that line off again. False if the text is not as it was written. */
bool checked_remove_crc(struct buffer *text);
