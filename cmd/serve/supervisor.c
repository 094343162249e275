#include "serve/supervisor.h"

#include <objctl/clock.h>
#include <objctl/text.h>

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <unistd.h>

#define RESPONDER "objctl-fcgi"
#define SYSTEM_DIRECTORIES "/usr/sbin:/usr/local/sbin:/sbin"
#define START_SECONDS 60
/* For a child that was told to stop at once. */
#define STOP_SECONDS 10
#define FOREVER 0

/* Something to say to a child's socket, and how the answer of a working child begins. */
struct probe {
	const char *question;
	size_t length;
	const char *answer;
};

#define PROBE(question, answer)                        \
	{                                              \
		question, sizeof(question) - 1, answer \
	}
#define LIVEZ "GET /livez HTTP/1.0\r\n\r\n"
/*
 * The same as FastCGI records: the beginning, the parameters, their end and the
 * body's end. FCGI_GET_VALUES would be shorter, but libfcgi does not answer that
 * until more bytes follow.
 */
#define FCGI_LIVEZ                                                      \
	"\1\1\0\1\0\10\0\0\0\1\0\0\0\0\0\0"                             \
	"\1\4\0\1\0\46\0\0\16\3REQUEST_METHODGET\13\6REQUEST_URI/livez" \
	"\1\4\0\1\0\0\0\0"                                              \
	"\1\5\0\1\0\0\0\0"

static const struct probe fcgi_probe = PROBE(FCGI_LIVEZ, "\1\6");
static const struct probe http_probe = PROBE(LIVEZ, "HTTP/1.1 200");
/* Only a running worker can refuse plain HTTP on a TLS port. */
static const struct probe https_probe = PROBE(LIVEZ, "HTTP/1.1 400");

enum event {
	EVENT_NONE,
	EVENT_READY,
	EVENT_TIMEOUT,
	EVENT_STOP,
	EVENT_CHILD_ENDED,
};

int supervisor_init(struct supervisor *supervisor, const struct settings *settings,
		    struct error *err)
{
	struct sigaction hangup;
	sigset_t signals;

	*supervisor = (struct supervisor){
		.settings = settings,
		.workspace = WORKSPACE_INIT,
		.fcgi = LISTENER_INIT,
		.responder.name = RESPONDER,
		.nginx.name = "nginx",
	};
	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGQUIT);
	sigaddset(&signals, SIGCHLD);
	/* Not under nohup. */
	if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
		sigaddset(&signals, SIGHUP);
	(void)signal(SIGCHLD, SIG_DFL);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	supervisor->signals = signalfd(-1, &signals, SFD_CLOEXEC);
	return supervisor->signals < 0 ? error_errno(err, "cannot watch for signals") : 0;
}

static int64_t deadline_in(uint64_t seconds)
{
	if (seconds == FOREVER || seconds > INT32_MAX)
		return INT64_MAX;
	return clock_steady() + (int64_t)seconds * NANOSECONDS;
}

static enum event take_signal(struct supervisor *supervisor)
{
	struct signalfd_siginfo received;

	if (read(supervisor->signals, &received, sizeof(received)) != sizeof(received))
		return EVENT_NONE;
	if (received.ssi_signo != SIGCHLD) {
		supervisor->stopping = true;
		return EVENT_STOP;
	}

	bool responder_ended = child_reap(&supervisor->responder);

	return child_reap(&supervisor->nginx) || responder_ended ? EVENT_CHILD_ENDED : EVENT_NONE;
}

/* `fd` may be -1. */
static enum event await_event(struct supervisor *supervisor, int fd, short wanted, int64_t deadline)
{
	struct pollfd events[] = {{.fd = supervisor->signals, .events = POLLIN},
				  {.fd = fd, .events = wanted}};
	enum event event = EVENT_NONE;

	while (event == EVENT_NONE) {
		int64_t left = deadline - clock_steady();
		struct timespec timeout = {left / NANOSECONDS, left % NANOSECONDS};

		if (left <= 0)
			return EVENT_TIMEOUT;
		if (ppoll(events, COUNT_OF(events), &timeout, NULL) > 0)
			event = events[0].revents ? take_signal(supervisor) : EVENT_READY;
	}
	return event;
}

static int lost_child(const struct supervisor *supervisor, struct error *err)
{
	return child_failure(
		supervisor->responder.pid ? &supervisor->nginx : &supervisor->responder, err);
}

/* EVENT_READY if the answer is right, EVENT_NONE if it is wrong. */
static enum event ask(struct supervisor *supervisor, int fd, const struct probe *probe)
{
	int64_t deadline = deadline_in(START_SECONDS);
	enum event event = await_event(supervisor, fd, POLLOUT, deadline);
	char answer[512] = "";

	if (event != EVENT_READY)
		return event;
	if (send(fd, probe->question, probe->length, MSG_NOSIGNAL) < 0)
		return EVENT_NONE;
	event = await_event(supervisor, fd, POLLIN, deadline);
	if (event == EVENT_READY &&
	    (read(fd, answer, sizeof(answer) - 1) < 0 || !text_starts_with(answer, probe->answer)))
		return EVENT_NONE;
	return event;
}

static int await_ready(struct supervisor *supervisor, const struct child *child,
		       const struct listener *listener, const struct probe *probe,
		       struct error *err)
{
	int fd = listener_connect(listener);

	if (fd < 0)
		return error_errno(err, "cannot connect to %s", child->name);

	enum event event = ask(supervisor, fd, probe);

	close(fd);
	if (event == EVENT_READY || event == EVENT_STOP)
		return 0;
	if (event == EVENT_CHILD_ENDED)
		return lost_child(supervisor, err);
	return error_set(err, ERR_IO, "%s started, but does not answer requests", child->name);
}

static int find_responder(struct child *responder, struct error *err)
{
	char path[PATH_MAX + sizeof(RESPONDER)];
	char *slash = realpath("/proc/self/exe", path) ? strrchr(path, '/') : NULL;

	if (slash)
		memcpy(slash + 1, RESPONDER, sizeof(RESPONDER));
	if ((slash && child_find(responder, path, NULL)) ||
	    child_find(responder, RESPONDER, getenv("PATH")))
		return 0;
	error_set(err, ERR_IO, "cannot find " RESPONDER " beside objctl or on PATH");
	return error_hint(err, "the two programs belong in the same directory");
}

static int find_nginx(struct child *nginx, const char *name, struct error *err)
{
	if (child_find(nginx, name, getenv("PATH")) || child_find(nginx, name, SYSTEM_DIRECTORIES))
		return 0;
	error_set(err, ERR_IO, "cannot find the program %s", name);
	return error_hint(err,
			  "install nginx (on Debian: apt install nginx), or name it with --nginx");
}

/* It reads the other settings from the same environment and config file as this process did. */
static int start_responder(struct supervisor *supervisor, struct error *err)
{
	struct child *responder = &supervisor->responder;
	struct launch launch = {
		.arguments = (const char *[]){RESPONDER, NULL},
		.directory = -1,
		.socket = supervisor->fcgi.fd,
		.variable = "OBJECTS_DATA_DIR",
		.value = supervisor->settings->store.data_dir,
	};

	if (find_responder(responder, err) < 0 || child_start(responder, &launch, err) < 0)
		return -1;
	return await_ready(supervisor, responder, &supervisor->fcgi, &fcgi_probe, err);
}

/*
 * NGINX lists the descriptors of open sockets, as when nginx upgrades itself. -e
 * drops its notice about that; errors at the start still reach standard error.
 */
static int start_nginx(struct supervisor *supervisor, const struct listener *http,
		       struct error *err)
{
	struct launch launch = {
		.arguments = (const char *[]){"nginx", "-e", "/dev/null", "-p", ".", "-c",
					      WORKSPACE_CONFIG, NULL},
		.directory = supervisor->workspace.fd,
		.socket = http->fd,
		.variable = "NGINX",
		.value = "0;",
	};

	if (child_start(&supervisor->nginx, &launch, err) < 0)
		return -1;
	return await_ready(supervisor, &supervisor->nginx, http,
			   supervisor->settings->tls_cert ? &https_probe : &http_probe, err);
}

int supervisor_start(struct supervisor *supervisor, const char *nginx, struct error *err)
{
	const struct settings *settings = supervisor->settings;
	struct workspace *workspace = &supervisor->workspace;
	SCOPED(listener) http = LISTENER_INIT;

	if (find_nginx(&supervisor->nginx, nginx ? nginx : "nginx", err) < 0 ||
	    address_parse(&supervisor->address, settings->address, err) < 0 ||
	    listener_open_tcp(&http, &supervisor->address, err) < 0 ||
	    workspace_create(workspace, err) < 0 ||
	    workspace_listen(workspace, &supervisor->fcgi, err) < 0 ||
	    workspace_configure(workspace, &http.bound, settings, err) < 0 ||
	    start_responder(supervisor, err) < 0)
		return -1;
	supervisor->address.port = http.bound.port;
	return supervisor->stopping ? 0 : start_nginx(supervisor, &http, err);
}

int supervisor_start_responder(struct supervisor *supervisor, const char *socket, struct error *err)
{
	if (listener_open(&supervisor->fcgi, socket, err) < 0)
		return -1;
	supervisor->address = supervisor->fcgi.bound;
	return start_responder(supervisor, err);
}

/* Signals the child, and waits until it ends, the time is up, or another stop signal comes. */
static void ask_to_end(struct supervisor *supervisor, struct child *child, int number,
		       uint64_t seconds)
{
	int64_t deadline = deadline_in(seconds);

	child_signal(child, number);
	while (child->pid > 0 && await_event(supervisor, -1, 0, deadline) == EVENT_CHILD_ENDED)
		;
}

static void stop_children(struct supervisor *supervisor)
{
	uint64_t drain = supervisor->settings->drain_timeout_seconds;

	ask_to_end(supervisor, &supervisor->nginx, SIGTERM, STOP_SECONDS);
	child_kill(&supervisor->nginx);
	ask_to_end(supervisor, &supervisor->responder, SIGTERM,
		   drain == FOREVER ? FOREVER : smaller(drain, INT32_MAX) + STOP_SECONDS);
	child_kill(&supervisor->responder);
}

int supervisor_run(struct supervisor *supervisor, struct error *err)
{
	if (!supervisor->stopping &&
	    await_event(supervisor, -1, 0, deadline_in(FOREVER)) == EVENT_CHILD_ENDED)
		return lost_child(supervisor, err);
	/* On SIGQUIT nginx takes no new connections, and finishes the requests that it has. */
	ask_to_end(supervisor, &supervisor->nginx, SIGQUIT,
		   supervisor->settings->drain_timeout_seconds);
	stop_children(supervisor);

	int status = supervisor->responder.status;

	/* SIGTERM ends it outright only in its first moments, before it has opened anything. */
	if (status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM))
		return 0;
	return child_failure(&supervisor->responder, err);
}

void supervisor_release(struct supervisor *supervisor)
{
	stop_children(supervisor);
	listener_release(&supervisor->fcgi);
	workspace_release(&supervisor->workspace);
	if (supervisor->signals >= 0)
		close(supervisor->signals);
}
