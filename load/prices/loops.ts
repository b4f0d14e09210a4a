// The bodies of endless loops, at least one for each price. `i` counts the turns.
// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are programs

/** What the bodies work on. Each is made only for a body that names it. */
export const FIXTURES: Record<string, string> = {
  point: "{ x: 1, y: 2, inner: { z: 3 } }",
  small: "[3, 1, 2]",
  numbers: "Array.from({ length: 1e5 }, (_, n) => (n * 7919) % 100003 + 0.5)",
  rows: 'Array.from({ length: 3000 }, (_, id) => ({ id, name: "row " + id, at: new Date(id) }))',
  words: 'Array.from({ length: 1e4 }, (_, n) => "Word" + ((n * 7919) % 10007))',
  wide: 'Object.fromEntries(Array.from({ length: 1e5 }, (_, n) => ["k" + n, n]))',
  table: "new Map(Array.from({ length: 5e5 }, (_, n) => [n, n]))",
  holey: "new Set(Array(5e5).keys()); for (let n = 0; n < 3.5e5; n++) holey.delete(n)",
  short: '"Hello, wörld 12"',
  prose: '"The quick brown fox, aged 12, jumps. ".repeat(2e4)',
  greek: '"Γαζέες καὶ μυρτιὲς 😀 ".repeat(2e4)',
  same: '"a".repeat(1e6)',
  huge: "3n ** 5000n",
  date: "new Date(1.7e12)",
  bytes: "Buffer.alloc(1e6, 97)",
  url: 'new URL("https://example.com/a?" + Array.from({ length: 1000 }, (_, n) => `k${n}=v`).join("&"))',
  Shape:
    "class { #n = 1; m = 2; get n() { return this.#n; } set n(v) { this.#n = v; } area() { return this.m; } }",
  shape: "new (class { #n = 1; m = 2; get n() { return this.#n; } area() { return this.m; } })()",
};

export const LOOPS = String.raw`
i % 7 * 2.5 + Math.sqrt(i)
Math.pow(i, 1.1) + Math.sinh(i) + Math.hypot(i, 2, 3) + i ** 0.3
point.x + point.y + point.inner.z
point.missing
point.x = i
point["k" + (i % 9)] = i
wide["k" + (i * 7919) % 1e5]
wide[words[i % 1e4]] = 1; delete wide[words[i % 1e4]]
point[i + 0.5]
small[i % 3] = small[0]
small[3] = 1; small.length = 3
"x" in point; point instanceof Shape
({ a: i, b: 2, c: 3, d: 4 })
({ ...point })
({ ...wide })
const { x, ...rest } = point
const [a, b] = small
[...small]
[...numbers]
for (const n of small) {}
for (const n of (function* () { for (const m of numbers) yield m; })()) {}
[...(function* () { yield* small; })()]
(BigInt(i) << 22n) + 1420070400000n
BigInt("1175928471234567890").toString()
huge + huge; -huge; huge < huge
huge * huge % huge
3n ** 10000n
BigInt(String(huge))
BigInt.asUintN(64, huge)
Array.prototype.last = point; small.last
/(l+)/.test(short); RegExp.$1; RegExp.lastMatch
for (const n of numbers) {}
for (const entry of table) {}
for (const key in point) {}
for (const key in wide) break
for (const letter of greek) {}
(() => 1)()
(() => Number(1))()
(async () => await Number(1))()
Number.call(null, 1); Number.bind(null)(1)
try { throw 1; } catch {}
try { null.x; } catch {}
try { JSON.parse("{"); } catch {}
try { (function down(n) { if (n === 0) throw 1; down(n - 1); })(400); } catch {}
(async () => { throw 1; })().catch(() => 1)
new Promise((resolve) => resolve(1))
new Error("no")
job.all([1, 2])
job.all([() => { for (let n = 0; n < 1e5; n++) point.x; }])
"" + (i + 0.1)
short + i
short * 1; short == 1; short < 1
"1.2345678901234567e-300" * 1
String(small)
String(date)
short < "Hello"; short === "x"
short[3]; short.length
short.charCodeAt(1)
short.slice(1, 5)
short.toUpperCase()
short.toLocaleUpperCase("tr")
greek.toUpperCase()
greek.normalize("NFD")
short.normalize("NFD")
short.split(" ")
prose.split(" ")
greek.split("")
short.includes("12"); short.startsWith("H")
prose.includes("e quick brown fix")
prose.lastIndexOf("zz")
same.includes("aaaaab")
same.includes("aaaaaaaaaaaaaaabaaaaaaaaaaaaaaa")
same.includes("a".repeat(300) + "b" + "a".repeat(300))
same.lastIndexOf("aaaaaaaaaaaaaaaaaaaaaaaaaaaaaab")
short.replace("l", "L")
prose.replaceAll(" ", "_")
prose.replaceAll(" ", () => "_")
short.padStart(20); short.repeat(2); short.trim()
encodeURIComponent(short)
encodeURIComponent(greek)
decodeURIComponent("%C3%B6".repeat(1e4))
escape(greek)
atob(btoa("user:secret"))
atob(btoa(prose))
parseFloat("1.2345678901234567e-300"); parseInt(short)
(i + 0.1).toFixed(2)
(1e-300).toFixed(100); (1.1e300).toPrecision(100)
(1e-300).toString(3)
(i + 0.1).toString(36)
small.map((n) => n)
numbers.map(String)
numbers.forEach((n) => n)
numbers.reduce((sum, n) => sum + n)
numbers.filter(Boolean)
rows.find((row) => row.id === -1)
rows.find((row) => row.name.toLowerCase() === "")
numbers.includes(-1)
words.indexOf("Word00000")
numbers.join()
numbers.toSorted((a, b) => a - b)
numbers.toSorted()
small.sort()
numbers.reverse()
numbers.fill(1)
numbers.unshift(1); numbers.shift()
small.push(1); small.pop()
small.splice(1, 1, 5); small.concat(small); small.slice()
[small, small].flat()
Array.from({ length: 1000 })
Object.keys(point)
Object.keys(wide)
Object.entries(wide)
Object.assign({}, wide)
Object.freeze({ a: 1 })
Object.groupBy(words, (word) => word)
Object.defineProperty({}, "a", { get() {} })
table.get((i * 7919) % 5e5)
table.set(-1, 1); table.delete(-1)
new Set(numbers)
new Map()
holey.values().next()
for (const first of holey) break
JSON.stringify(point)
JSON.stringify(rows)
JSON.stringify(numbers)
JSON.stringify(wide)
JSON.parse('{"a":[1,2,{"b":null}]}')
JSON.parse(JSON.stringify(rows), (key, value) => value)
JSON.stringify(point, () => { while (true) i.toLocaleString("de", { style: "percent" }); })
JSON.stringify(point, () => { while (true) point.x++; })
structuredClone(rows)
equals(rows, [...rows])
new Date("2024-01-05 10:00:00 AM -05:00")
new Date(i, 1).getDay()
date.setMonth(i % 12)
date.toISOString()
date.toDateString()
i.toLocaleString()
i.toLocaleString("en", { minimumIntegerDigits: 1 + (i % 21), maximumFractionDigits: i % 20, style: "currency", currency: "EUR" })
(1e308).toLocaleString()
date.toLocaleString()
date.toLocaleDateString("ja-u-ca-chinese", { dateStyle: "full" })
date.toLocaleString("en", { timeZone: "America/New_York", timeZoneName: "long" })
date.toLocaleString(["de", "ja", "ar", "th", "he"][i % 5], { timeZoneName: "long", key: i })
try { date.toLocaleString("en", { timeZone: "Nowhere" }); } catch {}
short.localeCompare("Hello")
short.localeCompare("Hello", "de", { numeric: true })
greek.localeCompare(greek + "x", "el", { sensitivity: "base" })
new Intl.NumberFormat("de").formatToParts(i)
new Intl.DateTimeFormat("de", { dateStyle: "full" }).formatRange(0, i * 1e8)
new Intl.DateTimeFormat().resolvedOptions()
new Intl.RelativeTimeFormat().format(i, "day")
new Intl.ListFormat().format(words)
new Intl.PluralRules().select(i); new Intl.PluralRules().resolvedOptions()
new Intl.DisplayNames("en", { type: "region" }).of("DE")
new Shape()
new Shape().n = 1
shape.n
shape["n"]; shape.area()
class Local extends Error { a() {} static b = 1; #c; }
({ get a() { return 1; } })
/\d+/.test(short)
/(?<word>\w+), (\S+)/d.exec(short)
/^(a+)+$/.test("a".repeat(50) + "!")
/^(a+)+\1$/.test("a".repeat(50) + "!")
/^(?=(a|a)*$)/.test("a".repeat(50) + "!")
/.*x$/.test(prose)
/(?:.|\n)*?#/.test(prose)
/[\p{L}\s]+#/u.test(greek)
/(\w+) \1/i.test(prose)
/#/.test(prose)
prose.replace(/\s+/g, " ")
prose.replace(/(\w)(\w*)/g, "$2$1")
prose.replace(/\w/g, (letter) => letter)
prose.split(/\b/)
[...prose.matchAll(/\w+/g)]
new RegExp("word" + i, "i").test(short)
new RegExp("[a-z" + i + "]+").test(greek.slice(0, 9))
new RegExp("[\\p{L}\\P{Lu}" + i + "]", "iu").test(greek.slice(0, 9))
new RegExp("[\\u0000-\\uffff" + i + "]", "i").test(greek.slice(0, 9))
new RegExp("[\\u{0}-\\u{10ffff}" + i + "]", "iu").test(greek.slice(0, 9))
new RegExp("[^" + i + "]", "iu").test(greek.slice(0, 9))
new RegExp("[\\p{L}" + i + "]", "u").test(greek.slice(0, 9))
new RegExp("(?:a|b){2000}" + i)
new URL("https://example.com/a/b?c=d#e").pathname
new URL("https://" + greek.slice(0, 6).repeat(200) + ".example")
new URL("https://example.com/" + greek)
url.searchParams.set("k5", "x"); url.href
url.searchParams.get("none")
url.searchParams.sort(); url.search
url.hash = "x"
new URLSearchParams(point).toString()
new URLSearchParams(prose.replaceAll(" ", "&")).delete("fox,")
Buffer.from(short).toString("base64")
Buffer.from(greek).toString()
bytes.toString("hex")
bytes[i % 1e6]++
[...bytes]
bytes.indexOf("aaaaab")
JSON.stringify(new Uint8Array(1e4))
new TextDecoder().decode(new TextEncoder().encode(short))
crypto.createHash("sha256").update(short).digest("hex")
crypto.createHmac("sha512", short).update(short).digest()
crypto.createHash("md5").update(bytes).digest()
`
  .trim()
  .split("\n");
