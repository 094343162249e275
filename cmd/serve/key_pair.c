#include "serve/key_pair.h"

#include <dlfcn.h>
#include <openssl/pem.h>
#include <string.h>

/* The library that nginx uses. Linking this much of it would slow the start of every command. */
#define SONAME "libcrypto.so.3"

/* clang-format off */
#define FUNCTIONS(each) \
	each(BIO_new_file) each(BIO_free) each(PEM_read_bio_X509_AUX) each(PEM_read_bio_PrivateKey) \
	each(X509_check_private_key) each(X509_free) each(EVP_PKEY_free)
/* clang-format on */
#define DECLARE(name) __typeof__ (&(name))(name);
#define LOCATE(name) {#name, offsetof(struct libcrypto, name)},

struct libcrypto {
	FUNCTIONS(DECLARE)
};

static bool load(struct libcrypto *crypto)
{
	static const struct {
		const char *name;
		size_t offset;
	} functions[] = {FUNCTIONS(LOCATE)};
	void *library = dlopen(SONAME, RTLD_LAZY | RTLD_LOCAL);

	for (size_t i = 0; i < COUNT_OF(functions); i++) {
		void *function = library ? dlsym(library, functions[i].name) : NULL;

		if (!function)
			return false;
		memcpy((char *)crypto + functions[i].offset, &function, sizeof(function));
	}
	return true;
}

static bool is_mismatch(const struct libcrypto *crypto, BIO *certificate_file, BIO *key_file)
{
	char no_passphrase[] = "";
	X509 *certificate =
		crypto->PEM_read_bio_X509_AUX(certificate_file, NULL, NULL, no_passphrase);
	EVP_PKEY *key = crypto->PEM_read_bio_PrivateKey(key_file, NULL, NULL, no_passphrase);
	bool differ = certificate && key && !crypto->X509_check_private_key(certificate, key);

	crypto->X509_free(certificate);
	crypto->EVP_PKEY_free(key);
	return differ;
}

int key_pair_check(const char *certificate, const char *key, struct error *err)
{
	struct libcrypto crypto;

	if (!certificate || !load(&crypto))
		return 0;
	BIO *certificate_file = crypto.BIO_new_file(certificate, "r");
	BIO *key_file = crypto.BIO_new_file(key, "r");
	bool differ =
		certificate_file && key_file && is_mismatch(&crypto, certificate_file, key_file);

	crypto.BIO_free(certificate_file);
	crypto.BIO_free(key_file);
	if (!differ)
		return 0;
	error_set(err, ERR_IO, "the key %s does not match the certificate %s", key, certificate);
	return error_hint(err, NULL);
}
