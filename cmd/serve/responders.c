#include "serve/responders.h"

#include "serve/journal.h"

#include <objctl/clock.h>
#include <objctl/service.h>
#include <objctl/text.h>

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#define DATA_DIR "OBJECTS_DATA_DIR"
/* After its drain, for a responder to checkpoint and exit. */
#define GRACE_SECONDS 10

int64_t deadline_in(uint64_t seconds)
{
	if (seconds == 0 || seconds > INT32_MAX)
		return NO_DEADLINE;
	return clock_steady() + (int64_t)seconds * NANOSECONDS;
}

static void close_if_open(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

void responders_init(struct responders *responders, const struct settings *settings)
{
	*responders = (struct responders){
		.settings = settings, .report = -1, .proven = -1, .on_trial = -1};
}

void responders_release(struct responders *responders)
{
	child_kill(&responders->current.child);
	child_kill(&responders->candidate.child);
	for (size_t i = 0; i < RETIRED_MAX; i++)
		child_kill(&responders->retired[i].child);
	close_if_open(&responders->report);
	close_if_open(&responders->proven);
	close_if_open(&responders->on_trial);
}

static bool find_beside(char out[PATH_MAX], const char *self)
{
	const char *slash = self ? strrchr(self, '/') : NULL;
	char path[PATH_MAX];

	return slash &&
	       snprintf(path, sizeof(path), "%.*s/" RESPONDER, (int)(slash - self), self) <
		       PATH_MAX &&
	       program_find(out, path, NULL);
}

int responder_find(char out[PATH_MAX], struct error *err)
{
	char resolved[PATH_MAX];

	/* NOLINTNEXTLINE(performance-no-int-to-ptr): that is how getauxval returns a string */
	if (find_beside(out, (const char *)getauxval(AT_EXECFN)) ||
	    find_beside(out, realpath("/proc/self/exe", resolved)) ||
	    program_find(out, RESPONDER, getenv("PATH")))
		return 0;
	error_set(err, ERR_IO, "cannot find " RESPONDER " beside objctl or on PATH");
	return error_hint(err, "the two programs belong in the same directory");
}

int settings_reread(struct settings *fresh, const struct settings *own, struct error *err)
{
	SCOPED(pairs) flags = {0};

	if (pairs_set(&flags, DATA_DIR, own->store.data_dir, err) < 0)
		return -1;
	return settings_load(fresh, &flags, environ, err);
}

static uint64_t drain_seconds_now(const struct settings *own)
{
	SCOPED(settings) fresh = {0};
	struct error ignored;

	if (settings_reread(&fresh, own, &ignored) < 0)
		return own->drain_timeout_seconds;
	return fresh.drain_timeout_seconds;
}

static struct responder *free_place(struct responders *responders)
{
	for (size_t i = 0; i < RETIRED_MAX; i++)
		if (responders->retired[i].child.pid == 0)
			return &responders->retired[i];
	return NULL;
}

static bool is_restart(enum occasion occasion)
{
	return occasion == OCCASION_RESTART || occasion == OCCASION_FALLBACK;
}

/* It reads the other settings from the same environment and config file as this process did. */
static int start_candidate(struct responders *responders, struct launch launch,
			   enum occasion occasion, struct error *err)
{
	const char *data_dir = responders->settings->store.data_dir;
	char counts[48];

	(void)snprintf(counts, sizeof(counts), "%" PRIu64 " %" PRIu64,
		       responders->reloads + (occasion == OCCASION_RELOAD),
		       responders->restarts + is_restart(occasion));
	launch.arguments = (const char *[]){RESPONDER, NULL};
	launch.variables = (const char *[]){DATA_DIR, data_dir, SERVICE_SUPERVISED, counts, NULL};
	responders->said_length = 0;
	responders->said[0] = '\0';
	responders->candidate = (struct responder){
		.child.name = RESPONDER,
		.drain_seconds = drain_seconds_now(responders->settings),
		.deadline = NO_DEADLINE,
	};
	return child_start(&responders->candidate.child, &launch, err);
}

int responders_launch(struct responders *responders, int socket, enum occasion occasion,
		      struct error *err)
{
	struct launch launch = {.program = responders->program, .directory = -1, .socket = socket};
	char proven[32];
	int ends[2];

	if (occasion == OCCASION_START && responder_find(responders->program, err) < 0)
		return -1;
	if (responders->current.child.pid && !free_place(responders))
		return error_set(err, ERR_BUSY, "%d earlier responders are still draining",
				 RETIRED_MAX);
	if (pipe2(ends, O_CLOEXEC) < 0)
		return error_errno(err, "cannot start " RESPONDER);
	if (occasion == OCCASION_FALLBACK) {
		(void)snprintf(proven, sizeof(proven), "/proc/self/fd/%d", responders->proven);
		launch.program = proven;
	}
	close_if_open(&responders->report);
	close_if_open(&responders->on_trial);
	responders->on_trial = open(launch.program, O_PATH | O_CLOEXEC);
	responders->report = ends[0];
	launch.errors = ends[1];

	int result = start_candidate(responders, launch, occasion, err);

	close(ends[1]);
	return result;
}

enum verdict responders_hear(struct responders *responders)
{
	char *said = responders->said;
	size_t half = sizeof(responders->said) / 2;

	/* Of a long speech, the end matters. */
	if (responders->said_length > half) {
		memmove(said, said + responders->said_length - half, half + 1);
		responders->said_length = half;
	}

	ssize_t got = read(responders->report, said + responders->said_length, half - 1);

	if (got <= 0)
		return VERDICT_FAILED;
	for (; got > 0; got--, responders->said_length++)
		if (!said[responders->said_length])
			said[responders->said_length] = ' ';
	said[responders->said_length] = '\0';

	const char *ready = strstr(said, SERVICE_READY);

	return ready && strchr(ready, '\n') ? VERDICT_READY : VERDICT_PENDING;
}

void responders_stop(struct responders *responders)
{
	struct responder *current = &responders->current;

	child_signal(&current->child, SIGTERM);
	if (current->drain_seconds > 0)
		current->deadline =
			deadline_in(smaller(current->drain_seconds, INT32_MAX) + GRACE_SECONDS);
}

const struct child *responders_promote(struct responders *responders, enum occasion occasion)
{
	struct responder *place = responders->current.child.pid ? free_place(responders) : NULL;
	char *version = strstr(responders->said, SERVICE_READY) + strlen(SERVICE_READY);

	if (place) {
		responders_stop(responders);
		*place = responders->current;
	}
	responders->current = responders->candidate;
	responders->candidate.child.pid = 0;
	responders->reloads += occasion == OCCASION_RELOAD;
	responders->restarts += is_restart(occasion);
	version[strcspn(version, "\n")] = '\0';
	text_copy(responders->version, sizeof(responders->version), version);
	close_if_open(&responders->report);
	close_if_open(&responders->proven);
	responders->proven = responders->on_trial;
	responders->on_trial = -1;
	return place ? &place->child : NULL;
}

/* What the candidate said, on one line. */
static void add_reason(struct buffer *out, char *said)
{
	static const char label[] = RESPONDER ": ";
	const char *separator = ": ";

	for (char *line; (line = strsep(&said, "\n"));) {
		if (!*line)
			continue;
		buffer_printf(out, "%s%s", separator,
			      line + (text_starts_with(line, label) ? strlen(label) : 0));
		separator = "; ";
	}
}

int responders_reject(struct responders *responders, struct error *err)
{
	struct child *child = &responders->candidate.child;
	SCOPED(buffer) text = {0};

	if (child->pid)
		error_set(err, ERR_IO, RESPONDER " started, but did not become ready");
	else
		child_failure(child, err);
	child_kill(child);
	close_if_open(&responders->report);
	close_if_open(&responders->on_trial);
	buffer_add_text(&text, err->message);
	add_reason(&text, responders->said);
	error_set(err, ERR_IO, "%s", buffer_text(&text));
	return error_hint(err, NULL);
}

void responders_signal(const struct responders *responders, int number)
{
	child_signal(&responders->current.child, number);
	for (size_t i = 0; i < RETIRED_MAX; i++)
		child_signal(&responders->retired[i].child, number);
}

static void tend(const struct responders *responders, struct responder *responder)
{
	child_reap(&responder->child);
	if (responder->child.pid == 0 || responder->deadline > clock_steady())
		return;
	journal(responders->settings, "error",
		"killing " RESPONDER " (%d), which has outlasted its drain",
		(int)responder->child.pid);
	child_kill(&responder->child);
}

void responders_tend(struct responders *responders)
{
	tend(responders, &responders->current);
	tend(responders, &responders->candidate);
	for (size_t i = 0; i < RETIRED_MAX; i++)
		tend(responders, &responders->retired[i]);
}

static int64_t sooner(int64_t deadline, const struct responder *responder)
{
	return responder->child.pid && responder->deadline < deadline ? responder->deadline
								      : deadline;
}

int64_t responders_deadline(const struct responders *responders)
{
	int64_t next = sooner(NO_DEADLINE, &responders->current);

	for (size_t i = 0; i < RETIRED_MAX; i++)
		next = sooner(next, &responders->retired[i]);
	return next;
}

bool responders_any(const struct responders *responders)
{
	for (size_t i = 0; i < RETIRED_MAX; i++)
		if (responders->retired[i].child.pid)
			return true;
	return responders->current.child.pid != 0;
}
