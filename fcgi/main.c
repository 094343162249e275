/* objctl-fcgi: the responder, for FastCGI and for plain CGI. */
#include "cgi.h"
#include "maintenance.h"
#include "pool.h"
#include "supervision.h"
#include "telemetry/telemetry.h"

#include <objctl/service.h>

#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define MALLOC_ARENAS 2

static const char usage[] =
	"usage: objctl-fcgi [SOCKET]\n"
	"\n"
	"Answers the native and S3 APIs over FastCGI. SOCKET is a path or HOST:PORT.\n"
	"Without one, it takes the listening socket that systemd passes, or that is its\n"
	"standard input, as under spawn-fcgi. With REQUEST_METHOD in the environment it\n"
	"is a CGI program, and answers that one request.\n"
	"Settings come from the environment and the store's config file, as for objctl.\n"
	"\n"
	"To run it together with nginx, use 'objctl serve'.\n";

static void tune_process(void)
{
	struct rlimit files;

	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
	/* Each arena keeps what it once held, and the default is eight for every processor. */
	mallopt(M_ARENA_MAX, MALLOC_ARENAS);
}

/* Before the first thread, so that none of them takes these signals. */
static void block_signals(sigset_t *signals)
{
	sigemptyset(signals);
	sigaddset(signals, SIGTERM);
	sigaddset(signals, SIGINT);
	sigaddset(signals, SIGHUP);
	sigaddset(signals, SIGUSR1);
	pthread_sigmask(SIG_BLOCK, signals, NULL);
}

static void await_stop(struct server *server, const sigset_t *signals)
{
	int received;

	while (sigwait(signals, &received) == 0 && received != SIGTERM && received != SIGINT)
		telemetry_reopen_log(server);
	server->stopping = true;
}

static int serve(struct server *server, int listener, const sigset_t *signals,
		 struct supervision *supervision, struct error *err)
{
	OWNED(maintenance) maintenance = NULL;
	struct pool *pool;

	if (maintenance_new(&maintenance, server, err) < 0 ||
	    pool_new(&pool, server, listener, err) < 0)
		return -1;
	log_printf(&server->log, LOG_INFO, "objctl-fcgi %s is serving %s", OBJCTL_VERSION,
		   server->settings->store.data_dir);
	supervision_ready(supervision);
	await_stop(server, signals);
	pool_stop(pool);
	log_printf(&server->log, LOG_INFO, "stopping");
	maintenance_free(TAKE(maintenance));
	if (!pool_drain(pool, server->settings->drain_timeout_seconds)) {
		/* As safe as any crash: what was acknowledged is in the buckets' logs. */
		log_printf(&server->log, LOG_ERROR, "exiting with requests still running");
		_exit(EXIT_FAILURE);
	}
	pool_free(pool);
	return 0;
}

static int open_listener(struct listener *listener, const char *socket, struct error *err)
{
	int inherited = service_inherit(listener, environ, err);

	if (inherited != 0)
		return inherited;
	if (socket)
		return listener_open(listener, socket, err);
	if (listener_adopt(listener, STDIN_FILENO))
		return 0;
	error_set(err, ERR_USAGE, "no SOCKET was given, and standard input is not a listening one");
	return error_hint(err, "run 'objctl serve', or see 'objctl-fcgi --help'");
}

static void server_release(struct server *server)
{
	store_free(server->store);
	telemetry_stop(server);
	peers_release(&server->peers);
}

static int server_open(struct server *server, const struct settings *settings, struct error *err)
{
	struct store_options options = settings->store;
	char root_token[ROOT_TOKEN_SIZE];

	server->settings = settings;
	log_init(&server->log, settings);
	options.background = !server->one_shot;
	if (telemetry_start(server, &options, err) < 0 ||
	    store_new(&server->store, &options, err) < 0 || store_prepare(server->store, err) < 0)
		return -1;
	/* Without the root token every request would fail, so its absence fails the start. */
	return store_root_token(server->store, root_token, err);
}

static int run_fcgi(const char *socket, struct supervision *supervision, struct error *err)
{
	SCOPED(settings) settings = {0};
	SCOPED(listener) listener = LISTENER_INIT;
	SCOPED(server)
	server = {.reloads = supervision->reloads, .restarts = supervision->restarts};
	sigset_t signals;

	block_signals(&signals);
	tune_process();
	if (settings_load(&settings, NULL, environ, err) < 0 ||
	    peers_init(&server.peers, environment_value(environ, PEERS_VARIABLE), err) < 0 ||
	    open_listener(&listener, socket, err) < 0 || server_open(&server, &settings, err) < 0)
		return -1;
	return serve(&server, listener.fd, &signals, supervision, err);
}

static int run_cgi(struct error *err)
{
	SCOPED(settings) settings = {0};
	SCOPED(server) server = {.one_shot = true};

	if (settings_load(&settings, NULL, environ, err) < 0 ||
	    server_open(&server, &settings, err) < 0) {
		cgi_refuse();
		return -1;
	}
	return cgi_answer(&server, err);
}

static int exit_status(int result, const struct supervision *supervision, const struct error *err)
{
	if (result == 0)
		return EXIT_SUCCESS;
	supervision_fail(supervision, err);
	return err->code == ERR_USAGE ? EXIT_USAGE : EXIT_FAILURE;
}

static int print(FILE *stream, const char *text, int status)
{
	return fputs(text, stream) < 0 || fflush(stream) != 0 ? EXIT_FAILURE : status;
}

int main(int argc, char **argv)
{
	const char *argument = argc > 1 ? argv[1] : "";
	struct supervision supervision;
	struct error err;

	if (!service_occupy_standard_descriptors())
		return EXIT_FAILURE;
	supervision_init(&supervision);
	(void)signal(SIGPIPE, SIG_IGN);
	(void)signal(SIGXFSZ, SIG_IGN);
	/* A CGI program's arguments are words of the client's query. */
	if (cgi_is_request())
		return exit_status(run_cgi(&err), &supervision, &err);
	if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0)
		return print(stdout, usage, EXIT_SUCCESS);
	if (strcmp(argument, "--version") == 0)
		return print(stdout, "objctl-fcgi " OBJCTL_VERSION "\n", EXIT_SUCCESS);
	if (argc > 2 || argument[0] == '-')
		return print(stderr, usage, EXIT_USAGE);
	return exit_status(run_fcgi(argc > 1 ? argument : NULL, &supervision, &err), &supervision,
			   &err);
}
