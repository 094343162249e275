/* One line for each request. No request waits for it to be written. */
#pragma once

#include "server.h"
#include "telemetry/visit.h"

struct access_log;

/* Leaves `out` alone if the settings ask for none. Lost lines are counted in the server's metrics.
 */
MUST_CHECK int access_log_new(struct access_log **out, const struct server *server,
			      struct error *err);
/* Writes what is left. */
void access_log_free(struct access_log *log);

void access_log_add(struct access_log *log, const struct visit *visit);
/* Opens the file by its name again. That also happens by itself once the name is another file's. */
void access_log_reopen(struct access_log *log);
