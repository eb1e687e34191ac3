package luagen

import "strings"

// program declares a variable of each kind, so that every @kind has a choice.
const program = `return finish(pcall(function(...) $vararg
local $new_num, $new_num, $new_str, $new_any, $new_any = 1, 2, 'a', false
local $new_tab, $new_obj, $new_fun = {10, 20, x = 30}, setmetatable({}, meta), log
local $new_co = coroutine.create(function(...) return coroutine.yield(...) end); $declare
$statements $state $close end, 'x', nil, 3))`

const strayTokens = `end ( ) { } [ ] = == , ; . .. ... : ' " [[ ]] [==[ --[[ 1e 0x 1..2 \ '\300' ! ~ # not
and break return function local for in do then else elseif until goto :: nil ` + "\x01"

// grammar has the productions of each rule, one to a line. A rule named
// x_leaf has those of x that don't recurse. Variables keep to their kind (but
// for `any`), and no production doubles a string, so programs stay small.
//
// Two faults of Lua 5.1 itself are kept out. It miscompiles a generic for with
// four expressions; and it names an iterator that can't be called after the last
// value in some register, so that loop gets a function of its own.
func grammar() map[string][]string {
	rules := map[string][]string{}
	for _, part := range []string{statementRules, valueRules, tableRules} {
		for paragraph := range strings.SplitSeq(strings.TrimSpace(part), "\n\n") {
			lines := strings.Split(paragraph, "\n")
			rules[strings.TrimSuffix(lines[0], ":")] = lines[1:]
		}
	}
	return rules
}

const statementRules = `
statement:
log($values)
log($any,~$any)
$state
local $new_num = $num $declare
local $new_str = $str $declare
local $new_any $declare
local $new_tab = $tab $declare
local $new_any, $new_any, $new_any = $values $declare
local $new_num, $new_str, $new_any = $num, $str, $values $declare
local $new_fun = $function $declare
local function $new_fun $declare $body
local $new_co = coroutine.create($coroutine) $declare
local $new_fun = coroutine.wrap($coroutine) $declare
$assignment
$assignment
$assignment
$assignment
$assignment
$call
$change
$change
do $block end
if $test then $block end
if $test then $block else $block end
if $test then $block elseif $test then $block else $block end
if $test then $break end
for $new_num = $bound,~$bound~do $round end
for $new_num = $bound, $bound, $step do $round end
for $new_any, $new_any in $iterator do $round end
for $new_any in $iterator do $round end
for $new_any, $new_any, $new_any, $new_any in~$iterator do $round end
while $test do $round end
while true do $round end
repeat $loop $statements $close until spent() or $test
repeat $loop local $new_any = $any; $declare $statements until spent() or @any $close
log(pcall(function() $fixed $statements $fault $close end))
log(pcall(function() $fixed $fault $close end))
log(xpcall(function() $fixed $statements $fault $close end, $function))
log(coroutine.resume(@co, $values))
log(coroutine.resume(@co), coroutine.status(@co))
if coroutine.running() then log(pcall(log, coroutine.yield($values))) end

assignment:
@num =~$num
@str = $str
@any = $any
@any = $logical
@any = ($call)
@any = ($dots)
@tab = $tab
@fun = $function
@num, @num = $num,~$num
@num, @num, @num = @num, @num, @num
@any, @any = @any, @any
@any, @any, @any = $values
@any = $values
$place = $any
$place, $place = $values
$place, @num, @tab, $place = $any, $num, $tab, $any
@num, @tab[key(@any)or 1], @any = $num, $any, $any
@tab[@num == @num and 1 or 2], @tab = @tab, $tab
function @tab.f $body
function @tab:m $body

place:
@tab[$key]
@tab[$key]
@tab.x
@tab~.y
@any
@obj[$key]
($tab).z

block:
$open $statements $close
$open $statements $state $close
$open $statements if $test then $break end $close

round:
$loop $statements if spent() then break end $close
$loop $statements if spent() or $test then break end $state $close
$loop if spent() then break end $statements $close
$loop $statements do $open local $new_num = $num $declare @tab[#@tab + 1] = $function @fun = $function if spent() or $test then break end $close end $close
$loop do $statements end break $close

body:
$fixed ($new_any, $new_any) $declare if spent() then return end $statements return $values $close end
$fixed ($new_any) $declare if spent() then return end @any = $any; $statements $close end
$fixed () @num = @num + 1 return @num, @any $close end
$fixed ($new_any) $declare if spent() then return end $statements return $call $close end
$vararg (...) if spent() then return end $statements return $values $close end
$vararg ($new_any, ...) $declare if spent() then return end $statements return select('#', ...), ... $close end
$fixed ($new_any, ...) $declare return arg $close end

function:
function $body

coroutine:
$function
function(...) $vararg $statements local $new_any, $new_any = coroutine.yield($values); $declare $statements return @any, ... $close end
function() $fixed for $new_num = 1, 3 do $loop log(coroutine.yield(@num)); $statements $close end $close end
function() $fixed $statements return coroutine.yield($values) $close end
function() $fixed log((function() return coroutine.yield(1) end)()) $fault $close end

fault:
error($any)
error($str, 2)
error({err = $any})
assert($values)
return $any +~$any
return -$operand
return #$operand
return $operand ..~$operand .. $operand
return $operand <~$operand
return $operand >= $num
return $operand * $operand
return @any~.x.y~
return @tab.x[ $any]
return undefined~
undefined = $any
@any.x.y = $any
@tab[key($any)] = 1
@any($values)
@tab.f~{}
@any~:m(~$values~)
('x').y = 1
for i = $operand, 0, $operand do break end
return (function(f) for k in f do break end end)($operand)
table.insert($operand, $bound, $any)
return @str:rep($operand == nil or {})
return select($operand, 1, 2)
return setmetatable({}, $operand) and 1
return tonumber($operand, $bound)
return next(@tab, key($any))

iterator:
pairs($tab)
ipairs($tab)
next, $tab
next, @tab, (log(nil))
$str:gmatch('(.)(.?)')
(function() return {step = ipairs} end)().step(@tab)
@fun
$function, $any
coroutine.wrap($coroutine)

call:
@fun($values)
@fun()
@fun $literal
@obj($any)
log($values)
pcall(@fun, $values)
select(2, pcall(@tab.f, $any))
pcall(function() $fixed return @tab:m($any) $close end)
select($bound == 1 and 1 or -1, $any, $values)
unpack($tab, 1, $bound)
($function)($values)

call_leaf:
@fun(@any)
log(@num, @str)

values:
$any
$any,~$any
$any, $call
$call
$dots
$any, $dots
$call, $any
($call)
`

const valueRules = `
any:
$num
$str
$test
$logical
$logical
$tab
($call)
($dots)
@tab[$key]
@tab.x
@obj[$key]
@obj + $num
$str .. @obj
-@obj
$function

any_leaf:
@any
@any
@num
@str
@tab
nil
true
false
$numeral
$literal

operand:
@any
@num
@str
@tab.x
@tab[1]
@obj
($any)

logical:
$any and~$any
$any or $any
$any and $any or $any
($any or $any) and $any
($any and $any) and ($any or $any)
$test and $any or $any
not $operand or $test

test:
$any
$logical
not ($any)
$num <~$num
$num <= $num
$num > $numeral
$str >= $str
$operand == $operand
$operand ~= $operand
@obj < setmetatable({}, meta)
@obj <= @obj
@obj == setmetatable({}, meta)
($test) and ($test)
($test) or not ($test)

test_leaf:
@any
true
false
nil
1
@num < @num
@any == nil

num:
$num +~$num
$num - $num
$num * $num
($num~) / $num
$num %~$num
($num) ^ $bound
- @num
#$str
#$tab
$num + '0x10'
'010' * $num
(tonumber($operand) or $num)
select('#', $values)
math.floor($num)
table.maxn($tab)
($test and $num or $num)
@num + select('#', @fun())

num_leaf:
@num
@num
$numeral

numeral:
1
2
3
7
(-1)
0.5
0.1
010
0xff
1e15
9007199254740992

bound:
1
2
3
'2'
(-1)
#@tab
(#@str - 1)

step:
1
2
-1
0.5
'1'

str:
(@str ..~$literal)
($literal .. $numeral .. ' ' .. $str)
($str .. $str):sub(1, 20)
name($num)
name($any)
type($any)
tostring($bound / 3)
($str):upper()
($str):reverse()
($str):sub($bound, -$bound)
string.rep($literal, 2)
(($str):gsub('%a', '%0.', 2))
(($str):match('%w+') or $literal)
string.format('%5s|%d', $literal, $bound)
table.concat({$literal, $numeral, $literal}, $literal)

str_leaf:
@str
($literal)

literal:
'a'
"b c"
''
'12'
'\65\n\0z'
[[long]]
[==[]]]==]
`

const tableRules = `
tab:
{$values}
{$any,~$any; x = $any}
{x = $any, y = $any, [$key] = $any, $values~}
{$any, nil, $any, k = $call}
{$many $values}
{$many k = $any, $any}
{$num, $num, $num, $num, $num}
{one = 1, two = 2, [$key] = 3, [$key] = 4, f = $function}

tab_leaf:
@tab
@tab
{}

key:
$bound
$bound
#@tab + 1
#@tab
($literal)
$numeral
name(@any)
key(@any) or true
60000000

change:
table.insert(@tab, $any)
table.insert(@tab, $bound, $any)
log(table.remove(@tab))
log(table.remove(@tab, $bound))
log(pcall(table.sort, @tab))
log(pcall(table.sort, @tab, function(a, b) return #name(a) < #name(b) end))
log(pcall(table.sort, @tab, function(a, b) return spent() or name(a) <= name(b) end))
log(select('#', pcall(table.concat, @tab)))
log(table.foreachi(@tab, $function))
rawset(@obj, $key, $any)
for i = 1, 9 do @tab[i * $bound] = @any end
@tab[#@tab] = nil
`
