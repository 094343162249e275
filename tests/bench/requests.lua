-- wrk ... URL -- PUT SIZE [SIGNING]    stores SIZE bytes under a new key each time
-- wrk ... URL -- GET COUNT [SIGNING]   reads one of COUNT keys at random
--
-- Key N is "N % 100/N", below the URL's path. The last line printed is JSON.
--
-- SIGNING is "send" or "discard", an access key and its secret. Each request is then signed with
-- Signature V4, payload included. "discard" does the same work, but sends wrk's own Authorization.

local ffi = require("ffi")

-- From the libcrypto that wrk has loaded. Unlike its newer calls, these look nothing up.
ffi.cdef([[
	int SHA256_Init(void *state);
	int SHA256_Update(void *state, const void *data, size_t size);
	int SHA256_Final(unsigned char *digest, void *state);
]])

local state, digest = ffi.new("uint64_t[32]"), ffi.new("unsigned char[32]")
local digits, HEX = ffi.new("char[64]"), ffi.new("char[17]", "0123456789abcdef")

local function sha256(text)
	ffi.C.SHA256_Init(state)
	ffi.C.SHA256_Update(state, text, #text)
	ffi.C.SHA256_Final(digest, state)
	return ffi.string(digest, 32)
end

local function hex(bytes)
	for i = 0, 31 do
		local byte = bytes:byte(i + 1)
		digits[2 * i], digits[2 * i + 1] = HEX[bit.rshift(byte, 4)], HEX[bit.band(byte, 15)]
	end
	return ffi.string(digits, 64)
end

-- The HMAC-SHA256 function of a key.
local function hmac(key)
	key = #key > 64 and sha256(key) or key
	local function padded(mask)
		return ((key .. ("\0"):rep(64 - #key)):gsub(".", function(character)
			return string.char(bit.bxor(character:byte(), mask))
		end))
	end
	local inner, outer = padded(0x36), padded(0x5c)
	return function(text)
		return sha256(outer .. sha256(inner .. text))
	end
end

-- Sets the signed headers, and returns the function that signs a request for a key.
local function signer(send, access_key, secret)
	local time, payload = os.date("!%Y%m%dT%H%M%SZ"), hex(sha256(wrk.body or ""))
	local scope = time:sub(1, 8) .. "/us-east-1/s3/aws4_request"
	local names = "host;x-amz-content-sha256;x-amz-date"
	local sign = hmac("AWS4" .. secret)
	for part in scope:gmatch("[^/]+") do
		sign = hmac(sign(part))
	end
	if send then
		wrk.headers["x-amz-date"], wrk.headers["x-amz-content-sha256"] = time, payload
		wrk.headers["Authorization"] = string.format(
			"AWS4-HMAC-SHA256 Credential=%s/%s, SignedHeaders=%s, Signature=@",
			access_key, scope, names)
	end
	local head = wrk.method .. "\n" .. wrk.path .. "/"
	local tail = string.format("\n\nhost:%s\nx-amz-content-sha256:%s\nx-amz-date:%s\n\n%s\n%s",
		wrk.headers["Host"], payload, time, names, payload)
	local preamble = "AWS4-HMAC-SHA256\n" .. time .. "\n" .. scope .. "\n"
	return function(key)
		local signature = hex(sign(preamble .. hex(sha256(head .. key .. tail))))
		return send and signature or ""
	end
end

local count, before, between, after
local signature_of = function() return "" end
local sent = 0

function init(arguments)
	wrk.method = arguments[1]
	if wrk.method == "PUT" then
		wrk.body = string.rep("x", tonumber(arguments[2]))
	else
		count = tonumber(arguments[2])
	end
	if arguments[3] then
		signature_of = signer(arguments[3] == "send", arguments[4], arguments[5])
	end
	before, between, after = wrk.format(nil, wrk.path .. "/@"):match("^(.-)@([^@]*)@?(.*)$")
end

function request()
	local number = count and math.random(0, count - 1) or sent
	local key = number % 100 .. "/" .. number
	sent = sent + 1
	return before .. key .. between .. signature_of(key) .. after
end

function done(summary)
	local errors = summary.errors
	local failures = errors.connect + errors.read + errors.write + errors.status + errors.timeout
	print(string.format('{"requests": %d, "failures": %d, "seconds": %f}',
		summary.requests, failures, summary.duration / 1e6))
end
