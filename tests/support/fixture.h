/* One store with one bucket, for the unit tests of storage. Every function checks its own calls. */
#pragma once

#include "unit.h"

#include <objctl/append.h>
#include <objctl/list.h>
#include <objctl/maintain.h>
#include <objctl/multipart.h>
#include <objctl/txn.h>

#define FIXTURE_DATA "data"
#define FIXTURE_BUCKET FIXTURE_DATA "/box"
#define FIXTURE_PRIVATE FIXTURE_BUCKET "/.objctl"
#define SEGMENTS FIXTURE_PRIVATE "/log/0*[0-9a-f][0-9a-f][0-9a-f][0-9a-f]"
/* Larger than any body that goes into the log. */
#define LARGE 70000

extern struct store *store;
extern struct bucket *box;
/* The store's warnings so far, one on each line. */
extern struct buffer warnings;

/* Moves the test to memory, where there is some, for tests that sync thousands of times. */
void fixture_in_memory(void);
/* Opens the store and the bucket, making them if need be. */
void fixture_open(void);
MUST_CHECK int fixture_try_open(struct error *err);
void fixture_close(void);
/* Closes, and removes the store. */
void fixture_wipe(void);
void fixture_set(const char *name, const char *value);
/* Closes, runs `work` on the store in a child, and kills that before it can checkpoint. */
void fixture_crash_after(void (*work)(void));
/* Closes, removes the index and opens again. */
void fixture_drop_index(void);

/* `size` bytes that depend on `seed`, as a string. Valid until this thread's next call. */
const char *pattern(unsigned seed, size_t size);

MUST_CHECK int try_put(const char *key, const char *body, struct error *err);
MUST_CHECK int try_append(const char *key, const char *body, bool pending, struct error *err);
MUST_CHECK int try_delete(const char *key, struct error *err);
MUST_CHECK int try_move(const char *key, const char *to, struct error *err);
MUST_CHECK int try_copy(const char *key, const char *to, struct error *err);
MUST_CHECK int add_put(struct txn *txn, const char *key, const char *body, struct error *err);
/* Replaces `body`. */
MUST_CHECK int try_get(const char *key, struct buffer *body, struct error *err);
void put(const char *key, const char *body);
/* The body, or NULL if there is no such object. Valid until this thread's next call. */
const char *get(const char *key);
/* The keys, each followed by a space. Valid until the next call. */
const char *keys(const struct list_query *query);

/* Generation N is 1,000 keys, k0000 to k0999, whose bodies have N bytes. It commits as one. */
MUST_CHECK int try_generation(size_t generation, struct error *err);
/* Checks that a listing shows one whole generation. */
size_t listed_generation(void);
void check_generation_bodies(size_t generation);

/* Replaces `out` with all that the bucket shows but its times, checking each row against a GET. */
void snapshot(struct buffer *out);
/* With no patience for leftovers. */
struct gc_report collect(bool repack);
struct reconcile_report reconcile(void);
/* Checks that reconcile finds nothing, and that gc leaves no staging file. */
void check_tidy(void);

/* How many paths match, and the last of them. Valid until the next call. */
size_t count_paths(const char *glob_pattern, const char **last);
/* Inverts the first byte of `text` in the last file that matches and holds it. */
void flip_in(const char *glob_pattern, const char *text);
