/*
 * What a server and the program that started it tell each other. Each `environment`
 * is as `environ`.
 */
#pragma once

#include <objctl/listener.h>

/*
 * `objctl serve` sets this to "RELOADS RESTARTS" for a responder, which finds the
 * listening socket on its standard input and the log on its standard output. Its
 * standard error is a pipe to the supervisor, which takes SERVICE_READY, or else the
 * reason why it cannot start. A supervisor outlives upgrades, so this must not change.
 */
#define SERVICE_SUPERVISED "OBJCTL_SUPERVISED"
#define SERVICE_READY "ready: objctl-fcgi " /* then the version, and a newline */

/* The variables of systemd's protocols, which a child must not inherit. Ends with NULL. */
extern const char *const service_variables[];

/*
 * Takes over the socket that systemd's socket activation passed. Returns 1, or 0
 * if none was passed. Fails with ERR_USAGE unless there is one, and it listens.
 */
MUST_CHECK int service_inherit(struct listener *listener, char *const *environment,
			       struct error *err);

/* Tells systemd of a `state` such as "READY=1", if it asked to be told. */
void service_notify(char *const *environment, const char *state);

/*
 * To be called first. FastCGI's launchers may close descriptors 1 and 2, and a file of the
 * store must never become one of those, or 0. Using a stand-in fails as the closed one would.
 */
MUST_CHECK bool service_occupy_standard_descriptors(void);
