/* objctl-fcgi: the FastCGI responder. */
#include "http/escape.h"
#include "maintenance.h"
#include "pool.h"

#include <objctl/listener.h>

#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define MALLOC_ARENAS 4

static const char usage[] =
	"usage: objctl-fcgi [SOCKET]\n"
	"\n"
	"Answers the native and S3 APIs over FastCGI. SOCKET is a path or HOST:PORT.\n"
	"Without one, standard input must be a listening socket.\n"
	"Settings come from the environment and the store's config file, as for objctl.\n"
	"\n"
	"To run it together with nginx, use 'objctl serve'.\n";

static void log_warning(void *context, const struct error *warning)
{
	log_failure(context, LOG_WARN, NULL, warning);
}

static void tune_process(void)
{
	struct rlimit files;

	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
	/* Each arena keeps what it once held, and the default is eight for every processor. */
	mallopt(M_ARENA_MAX, MALLOC_ARENAS);
	(void)signal(SIGPIPE, SIG_IGN);
	(void)signal(SIGXFSZ, SIG_IGN);
}

/* Before the first thread, so that none of them takes these signals. */
static void block_stop_signals(sigset_t *signals)
{
	sigemptyset(signals);
	sigaddset(signals, SIGTERM);
	sigaddset(signals, SIGINT);
	pthread_sigmask(SIG_BLOCK, signals, NULL);
}

static int serve(const struct server *server, int listener, const sigset_t *stop_signals,
		 struct error *err)
{
	OWNED(maintenance) maintenance = NULL;
	struct pool *pool;
	int received;

	if (maintenance_new(&maintenance, server, err) < 0 ||
	    pool_new(&pool, server, listener, err) < 0)
		return -1;
	log_printf(&server->log, LOG_INFO, "objctl-fcgi %s is serving %s", OBJCTL_VERSION,
		   server->settings->store.data_dir);
	sigwait(stop_signals, &received);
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
	if (socket)
		return listener_open(listener, socket, err);
	if (listener_adopt(listener, STDIN_FILENO))
		return 0;
	error_set(err, ERR_USAGE, "no SOCKET was given, and standard input is not a listening one");
	return error_hint(err, "run 'objctl serve', or see 'objctl-fcgi --help'");
}

static int run(const char *socket, struct error *err)
{
	SCOPED(settings) settings = {0};
	SCOPED(listener) listener = LISTENER_INIT;
	struct server server = {.settings = &settings};
	OWNED(store) store = NULL;
	char root_token[ROOT_TOKEN_SIZE];
	sigset_t stop_signals;

	block_stop_signals(&stop_signals);
	tune_process();
	if (settings_load(&settings, NULL, environ, err) < 0 ||
	    open_listener(&listener, socket, err) < 0)
		return -1;
	log_init(&server.log, &settings);
	settings.store.background = true;
	settings.store.warn = log_warning;
	settings.store.warn_context = &server.log;
	/* Without the root token every request would fail, so its absence fails the start. */
	if (store_new(&store, &settings.store, err) < 0 || store_prepare(store, err) < 0 ||
	    store_root_token(store, root_token, err) < 0)
		return -1;
	server.store = store;
	return serve(&server, listener.fd, &stop_signals, err);
}

static int report(const struct error *err)
{
	SCOPED(buffer) text = {0};

	escape_log(&text, err->message);
	if (*err->path) {
		buffer_add_text(&text, " (");
		escape_log(&text, err->path);
		buffer_add_char(&text, ')');
	}
	if (err->hint)
		buffer_printf(&text, "\nhint: %s", err->hint);
	(void)fprintf(stderr, "objctl-fcgi: %s\n", buffer_text(&text));
	return err->code == ERR_USAGE ? EXIT_USAGE : EXIT_FAILURE;
}

static int print(FILE *stream, const char *text, int status)
{
	return fputs(text, stream) < 0 || fflush(stream) != 0 ? EXIT_FAILURE : status;
}

int main(int argc, char **argv)
{
	const char *argument = argc > 1 ? argv[1] : "";
	struct error err;

	if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0)
		return print(stdout, usage, EXIT_SUCCESS);
	if (strcmp(argument, "--version") == 0)
		return print(stdout, "objctl-fcgi " OBJCTL_VERSION "\n", EXIT_SUCCESS);
	if (argc > 2 || argument[0] == '-')
		return print(stderr, usage, EXIT_USAGE);
	return run(argc > 1 ? argument : NULL, &err) < 0 ? report(&err) : EXIT_SUCCESS;
}
