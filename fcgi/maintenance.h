/* The thread that runs gc and reconcile after start-up, and gc every GC_INTERVAL_SECS. */
#pragma once

#include "server.h"

struct maintenance;

MUST_CHECK int maintenance_new(struct maintenance **out, const struct server *server,
			       struct error *err);
/* Interrupts the work, and waits for the thread to end. */
void maintenance_free(struct maintenance *maintenance);
DEFINE_OWNED(maintenance)
