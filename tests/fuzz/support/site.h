/*
 * The store of fixture.h with something of everything in it, and a responder on it that no socket
 * reaches. Beside the bucket "box" lie things that no work on that bucket may show or change.
 */
#pragma once

#include "fuzz/support/fuzz.h"
#include "server.h"
#include "support/fixture.h"

#define SITE_DOMAIN "s3.test"
#define OUTSIDE_THE_STORE "what-lies-outside-the-store"
#define IN_ANOTHER_BUCKET "what-lies-in-another-bucket"

struct site {
	struct server server;
	struct user user;	   /* "ann" */
	struct upload_info upload; /* of the key "up", with one part */
	bool used;		   /* set it, and the next site_open starts afresh */
	bool damaged; /* its files were forged, so a server error may be the right answer */
};

extern struct site site;

void site_open(void);
/* Closes the store and removes "box", for the caller to make by hand. */
void site_vacate(void);

/* A search that libFuzzer cannot watch, and so learn to send the secret itself. */
bool shows(const struct buffer *bytes, const char *secret);
/* Whether nothing has changed around the store; and around "box", inside the store. */
bool store_is_confined(void);
bool bucket_is_confined(void);
