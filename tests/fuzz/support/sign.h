/* Signing the text of a request as a client would, now, with any of the site's access keys. */
#pragma once

#include "fuzz/support/message.h"

#include <objctl/clock.h>
#include <objctl/signature.h>

struct signer {
	const char *access_key;
	char secret[TOKEN_SIZE];
	struct caller caller;
	char time[TIME_TEXT_SIZE];
	struct sigv4_key key;
};

void signer_init(struct signer *signer, const char *access_key);

void sign_v4_header(const struct signer *signer, struct buffer *text);
void sign_v4_url(const struct signer *signer, struct buffer *text);
/* Of V2's subresources, these know acl, partNumber, uploadId and versionId. */
void sign_v2_header(const struct signer *signer, struct buffer *text);
void sign_v2_url(const struct signer *signer, struct buffer *text);

/* Adds a bearer token or a V4 signature, whichever the path's API takes. Not for a user. */
void sign_for_api(const char *access_key, struct buffer *text);
/* Replaces `reply` with the answer to root's "METHOD TARGET". "@UPLOAD@" is the site's upload. */
void ask(struct reply *reply, const char *request, struct input body);
#define NO_BODY ((struct input){"", 0})
/* Asks both APIs all about a key of "box", for the sake of reply_to's checks. */
void ask_about(const char *key);

/* Adds a "name:value" line for each header that has the prefix and a value, in order of names. */
void add_canonical_headers(struct buffer *out, const struct request *request, const char *prefix);
/* Adds all of the query but a V4 signature. */
void add_canonical_query(struct buffer *out, const struct request *request);
void add_subresources(struct buffer *out, const struct request *request);
