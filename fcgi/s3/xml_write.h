/* Writing S3's XML. Element names are the program's own; all text is escaped. */
#pragma once

#include "http/response.h"

/* Sets the content type and adds the XML declaration. */
void xml_declare(struct response *response);
/* Opens the outermost element, in S3's namespace. */
void xml_open_root(struct buffer *out, const char *name);
/* Does both, and returns the body. */
struct buffer *xml_begin(struct response *response, const char *root);

void xml_open(struct buffer *out, const char *name);
void xml_close(struct buffer *out, const char *name);

/* Each of these adds a whole element. Text that is NULL adds nothing. */
void xml_text(struct buffer *out, const char *name, const char *text);
/*
 * For text that the client only shows or already knows: characters that an
 * XML 1.0 parser would refuse the whole document for become %XX.
 */
void xml_label(struct buffer *out, const char *name, const char *text);
/* A key or a prefix in a listing, percent-encoded if the client asked for that. */
void xml_key(struct buffer *out, const char *name, const char *key, bool url_encoded);
void xml_number(struct buffer *out, const char *name, uint64_t number);
void xml_boolean(struct buffer *out, const char *name, bool value);
void xml_time(struct buffer *out, const char *name, int64_t instant);
void xml_etag(struct buffer *out, const char *etag);
/* An element that holds a user's ID and DisplayName. */
void xml_user(struct buffer *out, const char *name, const char *id);
/* Those two alone. */
void xml_user_fields(struct buffer *out, const char *id);
