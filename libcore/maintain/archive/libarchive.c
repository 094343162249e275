#include "maintain/archive/libarchive.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>

#define SONAME "libarchive.so.13"

static const struct symbol {
	const char *name;
	size_t offset;
} symbols[] = {
#define DESCRIBE(name) {"archive_" #name, offsetof(struct libarchive, name)},
	LIBARCHIVE_FUNCTIONS(DESCRIBE)
#undef DESCRIBE
		{"archive_errno", offsetof(struct libarchive, error_number)},
};

static int unavailable(struct error *err)
{
	error_set(err, ERR_NOT_IMPLEMENTED, "archives need the library " SONAME ": %s", dlerror());
	return error_hint(err, "install libarchive, which Debian calls libarchive13");
}

int libarchive_init(struct libarchive *library, struct error *err)
{
	/* It stays loaded, so that a server pays once. */
	void *handle = dlopen(SONAME, RTLD_LAZY | RTLD_LOCAL);

	if (!handle)
		return unavailable(err);
	for (size_t i = 0; i < COUNT_OF(symbols); i++) {
		void *function = dlsym(handle, symbols[i].name);

		if (!function)
			return unavailable(err);
		memcpy((char *)library + symbols[i].offset, &function, sizeof(function));
	}
	return libarchive_set_locale(library, false, err);
}

int libarchive_set_locale(struct libarchive *library, bool utf8, struct error *err)
{
	const char *name = utf8 ? "C.UTF-8" : "C";

	libarchive_release(library);
	library->locale = newlocale(LC_CTYPE_MASK, name, (locale_t)0);
	return library->locale ? 0 : error_errno(err, "cannot load the locale %s", name);
}

void libarchive_release(struct libarchive *library)
{
	if (library->locale)
		freelocale(TAKE(library->locale));
}

void libarchive_forget_errno(void)
{
	errno = 0;
}

locale_t libarchive_enter(const struct libarchive *library)
{
	libarchive_forget_errno();
	return uselocale(library->locale);
}

const char *libarchive_cause(const struct libarchive *library, struct archive *archive)
{
	const char *cause = library->error_string(archive);

	return cause ? cause : "no cause given";
}
