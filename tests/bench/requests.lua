-- wrk ... URL -- PUT SIZE    stores SIZE bytes under a new key each time
-- wrk ... URL -- GET COUNT   reads one of COUNT keys at random
--
-- Key N is "N % 100/N", below the URL's path. The last line printed is JSON.

local count, before, after
local sent = 0

function init(arguments)
	wrk.method = arguments[1]
	if wrk.method == "PUT" then
		wrk.body = string.rep("x", tonumber(arguments[2]))
	else
		count = tonumber(arguments[2])
	end
	before, after = wrk.format(nil, wrk.path .. "/@"):match("^(.-)@(.*)$")
end

function request()
	local number = count and math.random(0, count - 1) or sent
	sent = sent + 1
	return before .. number % 100 .. "/" .. number .. after
end

function done(summary)
	local errors = summary.errors
	local failures = errors.connect + errors.read + errors.write + errors.status + errors.timeout
	print(string.format('{"requests": %d, "failures": %d, "seconds": %f}',
		summary.requests, failures, summary.duration / 1e6))
end
