#include "serve/control.h"

#include "frame/output.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define RELOAD "reload"
#define SOCKET_TYPE (SOCK_SEQPACKET | SOCK_CLOEXEC)
#define BACKLOG 64
#define REQUEST_SECONDS 10
/* Other reloads may be ahead in the queue. */
#define ANSWER_SECONDS 120
#define ANSWER_MAX (32 * KIB)

struct slot_name {
	struct sockaddr_un address;
	socklen_t length;
};

static struct slot_name name_slot(const struct stat *store, unsigned slot)
{
	struct slot_name name = {.address.sun_family = AF_UNIX};
	int length = snprintf(name.address.sun_path + 1, sizeof(name.address.sun_path) - 1,
			      "objctl/%ju/%ju/%u", (uintmax_t)store->st_dev,
			      (uintmax_t)store->st_ino, slot);

	name.length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + (size_t)length);
	return name;
}

static void limit_waits(int fd, time_t seconds)
{
	struct timeval limit = {.tv_sec = seconds};

	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
}

static uid_t peer_user(int fd)
{
	struct ucred peer = {.uid = (uid_t)-1};

	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)});
	return peer.uid;
}

static bool is_root_or_us(uid_t user)
{
	return user == 0 || user == geteuid();
}

static bool bind_free_slot(int fd, const struct stat *store)
{
	for (unsigned slot = 0; slot < CONTROL_SLOTS; slot++) {
		struct slot_name name = name_slot(store, slot);

		if (bind(fd, (struct sockaddr *)&name.address, name.length) == 0)
			return true;
	}
	return false;
}

int control_listen(const char *data_dir, struct error *err)
{
	int fd = socket(AF_UNIX, SOCKET_TYPE | SOCK_NONBLOCK, 0);
	struct stat store;

	if (fd >= 0 && stat(data_dir, &store) == 0 && bind_free_slot(fd, &store) &&
	    listen(fd, BACKLOG) == 0)
		return fd;
	error_errno(err, "cannot listen for 'objctl reload'");
	if (fd >= 0)
		close(fd);
	return -1;
}

static int check_request(int connection, struct error *err)
{
	char request[64] = "";

	if (!is_root_or_us(peer_user(connection)))
		return error_set(err, ERR_FORBIDDEN,
				 "only root and the server's user may reload it");
	limit_waits(connection, REQUEST_SECONDS);
	if (recv(connection, request, sizeof(request) - 1, 0) < 0 || strcmp(request, RELOAD) != 0)
		return error_set(err, ERR_INVALID, "the server does not know this request");
	return 0;
}

int control_accept(int listener)
{
	int connection = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
	struct error err;

	if (connection < 0 || check_request(connection, &err) == 0)
		return connection;
	control_refuse(connection, &err);
	return -1;
}

void control_answer(int connection, json_t *answer)
{
	char *text = json_dumps(answer, JSON_COMPACT);

	if (text)
		send(connection, text, strlen(text), MSG_NOSIGNAL | MSG_DONTWAIT);
	free(text);
	json_decref(answer);
	close(connection);
}

void control_refuse(int connection, const struct error *failure)
{
	control_answer(connection, json_pack("{so}", "error", json_text(failure->message)));
}

static int read_answer(int fd, json_t **answer, struct error *err)
{
	char text[ANSWER_MAX];
	/* With a time limit, even stopping and continuing the process interrupts it. */
	ssize_t length = TEMP_FAILURE_RETRY(recv(fd, text, sizeof(text), 0));

	/* A refusal that left the request unread is reported first, then delivered. */
	if (length < 0 && errno == ECONNRESET)
		length = recv(fd, text, sizeof(text), 0);
	if (length < 0 && errno == EAGAIN)
		return error_set(err, ERR_IO, "the server did not answer in %d s", ANSWER_SECONDS);
	*answer = length > 0 ? json_loadb(text, (size_t)length, 0, NULL) : NULL;
	if (!*answer)
		return error_set(err, ERR_IO, "the server stopped before it answered");

	const char *refusal = json_string_value(json_object_get(*answer, "error"));

	if (!refusal)
		return 1;
	error_set(err, ERR_IO, "%s", refusal);
	json_decref(TAKE(*answer));
	return -1;
}

/* Anybody can take an abstract name, but a server is somebody who can write to the store. */
static bool could_serve(uid_t user, const struct stat *store)
{
	return is_root_or_us(user) || user == store->st_uid ||
	       (store->st_mode & (S_IWGRP | S_IWOTH));
}

static int ask(int fd, const struct stat *store, unsigned slot, json_t **answer, struct error *err)
{
	struct slot_name name = name_slot(store, slot);

	limit_waits(fd, ANSWER_SECONDS);
	if (connect(fd, (struct sockaddr *)&name.address, name.length) < 0)
		return errno == ECONNREFUSED ? 0 : error_errno(err, "cannot reach the server");
	if (!could_serve(peer_user(fd), store))
		return 0;
	send(fd, RELOAD, strlen(RELOAD), MSG_NOSIGNAL);
	return read_answer(fd, answer, err) < 0 ? error_hint(err, NULL) : 1;
}

int control_reload(const char *data_dir, unsigned slot, json_t **answer, struct error *err)
{
	struct stat store;

	if (stat(data_dir, &store) < 0)
		return errno == ENOENT ? 0 : error_errno(err, "cannot open %s", data_dir);

	int fd = socket(AF_UNIX, SOCKET_TYPE, 0);

	if (fd < 0)
		return error_errno(err, "cannot reach the server");

	int result = ask(fd, &store, slot, answer, err);

	close(fd);
	return result;
}
