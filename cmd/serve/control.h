/*
 * How `objctl reload` reaches the servers of a store. Each listens on an abstract
 * socket named after the data directory's inode, so any spelling of the path finds
 * it, a dead server leaves nothing behind, and a backup meets no socket file. A
 * request is one packet of text, and so is its answer, in JSON. A server outlives
 * upgrades of the command, so neither may change.
 */
#pragma once

#include <objctl/error.h>

#include <jansson.h>

/* How many servers of one store can be reached. */
#define CONTROL_SLOTS 32

/* Returns the listening socket, or -1. */
MUST_CHECK int control_listen(const char *data_dir, struct error *err);
/*
 * Returns a connection that asks for a reload, or -1 if there is none. Only root
 * and the server's own user may ask.
 */
int control_accept(int listener);
/* Each closes the connection. The first takes over `answer`. */
void control_answer(int connection, json_t *answer);
void control_refuse(int connection, const struct error *failure);

/*
 * Has the server in `slot` reload. Returns 1 with its answer, which is the
 * caller's, or 0 if the slot is empty.
 */
MUST_CHECK int control_reload(const char *data_dir, unsigned slot, json_t **answer,
			      struct error *err);
