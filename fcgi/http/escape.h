/* One escaper for each context that users' text is put into. For URLs it is percent_encode. */
#pragma once

#include <objctl/text.h>

/* A JSON string, quotes included. Bytes that are not UTF-8 become U+FFFD. */
void escape_json(struct buffer *out, const char *text);
/*
 * XML character data or an attribute's value. Control characters become numeric
 * references, as in Amazon's replies; bytes that are not UTF-8 become U+FFFD.
 */
void escape_xml(struct buffer *out, const char *text);
/* A header's value: control characters other than tab become spaces. */
void escape_header(struct buffer *out, const char *text);
/* Text for a log or terminal: control characters and stray bytes become \xNN. */
void escape_log(struct buffer *out, const char *text);
