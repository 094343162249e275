#include "serve/supervisor.h"

#include "frame/output.h"
#include "serve/control.h"
#include "serve/journal.h"

#include <objctl/clock.h>
#include <objctl/service.h>

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define MILLISECONDS (NANOSECONDS / 1000)
#define START_SECONDS 20
/* For a child that was told to stop at once. */
#define STOP_SECONDS 10
/* For a candidate that has closed its pipe. */
#define EXIT_SECONDS 5
/* For a retired responder to let go of its idle connections, before a reload is called done. */
#define SETTLE_TIME (200 * MILLISECONDS)
/* The pause between restarts doubles within these bounds, until a responder lasts. */
#define PAUSE_MIN (100 * MILLISECONDS)
#define PAUSE_MAX (5 * NANOSECONDS)
#define LASTING_TIME (10 * NANOSECONDS)

enum event {
	EVENT_OTHER, /* a child may have ended, or a reload be wanted */
	EVENT_READY,
	EVENT_TIMEOUT,
	EVENT_STOP,
};

struct restarts {
	int64_t last;
	int64_t pause;
};

int supervisor_init(struct supervisor *supervisor, const struct settings *settings,
		    struct error *err)
{
	static const int heeded[] = {SIGTERM, SIGINT, SIGQUIT, SIGHUP, SIGUSR1, SIGCHLD};
	sigset_t signals;

	*supervisor = (struct supervisor){
		.settings = settings,
		.control = -1,
		.fcgi = LISTENER_INIT,
		.nginx = {.child.name = "nginx", .workspace = WORKSPACE_INIT},
	};
	responders_init(&supervisor->responders, settings);
	sigemptyset(&signals);
	for (size_t i = 0; i < COUNT_OF(heeded); i++)
		sigaddset(&signals, heeded[i]);
	(void)signal(SIGCHLD, SIG_DFL);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	supervisor->signals = signalfd(-1, &signals, SFD_CLOEXEC);
	return supervisor->signals < 0 ? error_errno(err, "cannot watch for signals") : 0;
}

static enum event take_signal(struct supervisor *supervisor)
{
	struct signalfd_siginfo received;

	if (read(supervisor->signals, &received, sizeof(received)) != sizeof(received))
		return EVENT_OTHER;
	switch (received.ssi_signo) {
	case SIGCHLD:
		return EVENT_OTHER;
	case SIGHUP:
		supervisor->reload_wanted = true;
		return EVENT_OTHER;
	case SIGUSR1:
		responders_signal(&supervisor->responders, SIGUSR1);
		return EVENT_OTHER;
	default:
		supervisor->stopping = true;
		return EVENT_STOP;
	}
}

/* The one place that waits. `fd` may be -1. Children are collected after the wait only. */
static enum event await_event(struct supervisor *supervisor, int fd, short wanted, int64_t deadline)
{
	struct pollfd events[] = {{.fd = supervisor->signals, .events = POLLIN},
				  {.fd = fd, .events = wanted},
				  {.fd = supervisor->nginx.workspace.notices, .events = POLLIN}};
	int64_t due = responders_deadline(&supervisor->responders);
	int64_t left = (due < deadline ? due : deadline) - clock_steady();
	struct timespec timeout = {0};
	enum event event = EVENT_OTHER;

	if (left > 0)
		timeout = (struct timespec){left / NANOSECONDS, left % NANOSECONDS};
	if (ppoll(events, COUNT_OF(events), &timeout, NULL) > 0)
		event = events[0].revents   ? take_signal(supervisor)
			: events[1].revents ? EVENT_READY
					    : EVENT_OTHER;
	if (events[2].revents)
		nginx_hear(&supervisor->nginx);
	responders_tend(&supervisor->responders);
	child_reap(&supervisor->nginx.child);
	return event != EVENT_STOP && deadline <= clock_steady() ? EVENT_TIMEOUT : event;
}

/* Until the child has ended, the time is up, or a stop signal comes. */
static void await_end(struct supervisor *supervisor, const struct child *child, int64_t deadline)
{
	while (child->pid > 0 && await_event(supervisor, -1, 0, deadline) == EVENT_OTHER)
		;
}

static enum verdict await_verdict(struct supervisor *supervisor)
{
	struct responders *responders = &supervisor->responders;
	int64_t deadline = deadline_in(START_SECONDS);
	enum verdict verdict = VERDICT_PENDING;

	while (verdict == VERDICT_PENDING) {
		enum event event = await_event(supervisor, responders->report, POLLIN, deadline);

		if (event == EVENT_READY)
			verdict = responders_hear(responders);
		else if (event != EVENT_OTHER)
			return VERDICT_FAILED;
	}
	if (verdict == VERDICT_FAILED)
		await_end(supervisor, &responders->candidate.child, deadline_in(EXIT_SECONDS));
	return responders->candidate.child.pid ? verdict : VERDICT_FAILED;
}

/* Starts a responder and, once it is ready, retires the one before. A failure changes nothing. */
static int replace_responder(struct supervisor *supervisor, enum occasion occasion,
			     struct error *err)
{
	struct responders *responders = &supervisor->responders;

	if (responders_launch(responders, supervisor->fcgi.fd, occasion, err) < 0)
		return -1;
	if (await_verdict(supervisor) != VERDICT_READY) {
		responders_reject(responders, err);
		return supervisor->stopping ? error_set(err, ERR_IO, "the server is stopping") : -1;
	}

	const struct child *retired = responders_promote(responders, occasion);

	if (retired)
		await_end(supervisor, retired, clock_steady() + SETTLE_TIME);
	return 0;
}

static int start_first_responder(struct supervisor *supervisor, struct error *err)
{
	struct error failure;

	if (replace_responder(supervisor, OCCASION_START, err) < 0)
		return supervisor->stopping ? 0 : -1;
	supervisor->control = control_listen(supervisor->settings->store.data_dir, &failure);
	if (supervisor->control < 0)
		journal(supervisor->settings, "warn", "%s; SIGHUP still reloads", failure.message);
	return 0;
}

/* False if nginx ends first, the time is up, or a stop signal comes. */
static bool await_nginx(struct supervisor *supervisor, int fd, short wanted)
{
	int64_t deadline = deadline_in(START_SECONDS);
	enum event event = EVENT_OTHER;

	while (event == EVENT_OTHER && supervisor->nginx.child.pid)
		event = await_event(supervisor, fd, wanted, deadline);
	return event == EVENT_READY;
}

static int start_nginx(struct supervisor *supervisor, const struct listener *http,
		       struct error *err)
{
	if (nginx_start(&supervisor->nginx, http, supervisor->settings, err) < 0)
		return -1;

	int fd = listener_connect(http);

	if (fd < 0)
		return error_errno(err, "cannot connect to nginx");

	bool works = await_nginx(supervisor, fd, POLLOUT) && nginx_probe_send(fd) &&
		     await_nginx(supervisor, fd, POLLIN) &&
		     nginx_probe_passed(fd, supervisor->settings);

	close(fd);
	if (works || supervisor->stopping)
		return 0;
	if (supervisor->nginx.child.pid == 0)
		return child_failure(&supervisor->nginx.child, err);
	return error_set(err, ERR_IO, "nginx started, but does not answer requests");
}

static bool has_changed(const struct settings *fresh, const struct settings *own, const char *name)
{
	const char *now = pairs_get(&fresh->values, name);
	const char *before = pairs_get(&own->values, name);

	return now && before ? strcmp(now, before) != 0 : now != before;
}

static bool address_is_from_settings(const struct settings *own)
{
	SCOPED(settings) fresh = {0};
	struct error ignored;

	return settings_reread(&fresh, own, &ignored) == 0 && !has_changed(&fresh, own, "ADDRESS");
}

static int open_http(struct supervisor *supervisor, struct listener *http, struct error *err)
{
	int inherited = service_inherit(http, environ, err);

	if (inherited > 0 && !*http->bound.host) {
		error_set(err, ERR_USAGE, "socket activation passed a socket file, not a TCP port");
		return error_hint(err, "to answer FastCGI on it, add --fcgi with its path");
	}
	supervisor->address = http->bound;
	if (inherited != 0)
		return inherited;
	if (address_parse(&supervisor->address, supervisor->settings->address, err) < 0 ||
	    listener_open_tcp(http, &supervisor->address, err) < 0)
		return -1;
	supervisor->address.port = http->bound.port;
	supervisor->follows_address = address_is_from_settings(supervisor->settings);
	return 0;
}

int supervisor_start(struct supervisor *supervisor, const char *nginx, struct error *err)
{
	struct workspace *workspace = &supervisor->nginx.workspace;
	SCOPED(listener) http = LISTENER_INIT;

	if (nginx_find(&supervisor->nginx, nginx, err) < 0 ||
	    open_http(supervisor, &http, err) < 0 || workspace_create(workspace, err) < 0 ||
	    workspace_listen(workspace, &supervisor->fcgi, err) < 0 ||
	    workspace_configure(workspace, &http.bound, supervisor->settings, err) < 0 ||
	    start_first_responder(supervisor, err) < 0)
		return -1;
	return supervisor->stopping ? 0 : start_nginx(supervisor, &http, err);
}

int supervisor_start_responder(struct supervisor *supervisor, const char *socket, struct error *err)
{
	int inherited = service_inherit(&supervisor->fcgi, environ, err);

	if (inherited < 0 || (!inherited && listener_open(&supervisor->fcgi, socket, err) < 0))
		return -1;
	supervisor->address = supervisor->fcgi.bound;
	return start_first_responder(supervisor, err);
}

static int check_nginx_settings(const struct supervisor *supervisor, struct error *err)
{
	static const char *const fixed[] = {"OBJECTS_TLS_CERT", "OBJECTS_TLS_KEY", "ADDRESS"};
	SCOPED(settings) fresh = {0};

	if (settings_reread(&fresh, supervisor->settings, err) < 0)
		return -1;
	for (size_t i = 0; i < COUNT_OF(fixed) - !supervisor->follows_address; i++)
		if (has_changed(&fresh, supervisor->settings, fixed[i]))
			return error_set(err, ERR_IO, "%s has changed, which takes a restart",
					 fixed[i]);
	return 0;
}

static int reload_nginx(struct supervisor *supervisor, struct error *err)
{
	struct nginx *nginx = &supervisor->nginx;
	int64_t deadline = deadline_in(START_SECONDS);
	int told = nginx_renew_tls(nginx, supervisor->settings, err);

	while (told > 0 && nginx_is_renewing(nginx) &&
	       await_event(supervisor, -1, 0, deadline) == EVENT_OTHER)
		;
	if (told < 0 || (told && nginx_finish_renewal(nginx, err) < 0))
		return error_prefix(err, "nginx keeps its old certificate");
	if (told)
		journal(supervisor->settings, "info",
			"nginx has read the changed TLS certificate and key");
	if (nginx->child.pid && check_nginx_settings(supervisor, err) < 0)
		return error_prefix(err, "nginx keeps its old settings");
	return 0;
}

static int reload(struct supervisor *supervisor, struct error *err)
{
	const struct settings *settings = supervisor->settings;
	int result = 0;

	if (replace_responder(supervisor, OCCASION_RELOAD, err) < 0)
		result = error_prefix(err, "cannot reload, so the old responder goes on");
	else if (reload_nginx(supervisor, err) < 0)
		result = error_prefix(err, "only the responder was reloaded");
	journal(settings, result < 0 ? "error" : "info", "%s",
		result < 0 ? err->message : "reloaded");
	return result;
}

static void answer_control(struct supervisor *supervisor)
{
	const struct responders *responders = &supervisor->responders;
	int connection = control_accept(supervisor->control);
	struct error err;

	if (connection < 0)
		return;
	if (reload(supervisor, &err) < 0)
		control_refuse(connection, &err);
	else
		control_answer(connection, json_pack("{si so sI}", "pid", (int)getpid(), "version",
						     json_text(responders->version), "reloads",
						     (json_int_t)responders->reloads));
}

static void pause_before_restart(struct supervisor *supervisor, struct restarts *restarts)
{
	int64_t now = clock_steady();

	if (restarts->last == 0 || now - restarts->last > LASTING_TIME)
		restarts->pause = 0;
	while (await_event(supervisor, -1, 0, now + restarts->pause) == EVENT_OTHER)
		;
	restarts->last = clock_steady();
	restarts->pause = restarts->pause ? 2 * restarts->pause : PAUSE_MIN;
	if (restarts->pause > PAUSE_MAX)
		restarts->pause = PAUSE_MAX;
}

/* One attempt. A reload that failed may have left a broken program on disk. */
static void restart(struct supervisor *supervisor, struct restarts *restarts)
{
	static const enum occasion attempts[] = {OCCASION_RESTART, OCCASION_FALLBACK};
	struct child *ended = &supervisor->responders.current.child;
	struct error err;

	child_failure(ended, &err);
	journal(supervisor->settings, "error", "%s; restarting it", err.message);
	pause_before_restart(supervisor, restarts);
	for (size_t i = 0; i < COUNT_OF(attempts) && !supervisor->stopping; i++) {
		if (replace_responder(supervisor, attempts[i], &err) == 0)
			return;
		journal(supervisor->settings, "error", "cannot restart %s: %s",
			i == 0 ? "the program on disk" : "the program that last ran", err.message);
	}
}

/* Until a stop is asked for, or the nginx that there was has ended. */
static void watch(struct supervisor *supervisor)
{
	bool has_nginx = supervisor->nginx.workspace.fd >= 0;
	struct restarts restarts = {0};
	struct error logged;

	while (!supervisor->stopping && (!has_nginx || supervisor->nginx.child.pid)) {
		if (supervisor->responders.current.child.pid == 0) {
			restart(supervisor, &restarts);
		} else if (supervisor->reload_wanted) {
			supervisor->reload_wanted = false;
			reload(supervisor, &logged);
		} else if (await_event(supervisor, supervisor->control, POLLIN, NO_DEADLINE) ==
			   EVENT_READY) {
			answer_control(supervisor);
		}
	}
}

static void close_control(struct supervisor *supervisor)
{
	if (supervisor->control >= 0)
		close(supervisor->control);
	supervisor->control = -1;
}

static void stop_children(struct supervisor *supervisor)
{
	struct responders *responders = &supervisor->responders;

	child_signal(&supervisor->nginx.child, SIGTERM);
	await_end(supervisor, &supervisor->nginx.child, deadline_in(STOP_SECONDS));
	child_kill(&supervisor->nginx.child);
	/* The socket's path is free for a successor while the responders drain. */
	listener_release(&supervisor->fcgi);
	responders_stop(responders);
	while (responders_any(responders) &&
	       await_event(supervisor, -1, 0, NO_DEADLINE) != EVENT_STOP)
		;
	responders_release(responders);
}

int supervisor_run(struct supervisor *supervisor, struct error *err)
{
	const struct responder *responder = &supervisor->responders.current;

	service_notify(environ, "READY=1");
	watch(supervisor);
	service_notify(environ, "STOPPING=1");
	close_control(supervisor);
	if (!supervisor->stopping)
		return child_failure(&supervisor->nginx.child, err);
	/* On SIGQUIT nginx takes no new connections, and finishes the requests that it has. */
	child_signal(&supervisor->nginx.child, SIGQUIT);
	await_end(supervisor, &supervisor->nginx.child, deadline_in(responder->drain_seconds));
	stop_children(supervisor);
	return responder->child.status == 0 ? 0 : child_failure(&responder->child, err);
}

void supervisor_release(struct supervisor *supervisor)
{
	close_control(supervisor);
	stop_children(supervisor);
	workspace_release(&supervisor->nginx.workspace);
	if (supervisor->signals >= 0)
		close(supervisor->signals);
}
