-- The workloads without constraints, in Lua 5.4. `lua5.4 plain.lua NAME` prints a checksum and seconds.

---@type table<string, fun(): number>
local work = {}

function work.calls()
  ---@param n integer
  ---@return integer
  local function fib(n)
    if n < 2 then return n end
    return fib(n - 1) + fib(n - 2)
  end
  return fib(33)
end

function work.sieve()
  local total, n = 0, 200000
  for _ = 1, 30 do
    local composite = {}
    for i = 1, n do composite[i] = false end
    for i = 2, n do
      if not composite[i] then
        total = total + 1
        local j = i * i
        while j <= n do composite[j] = true; j = j + i end
      end
    end
  end
  return total
end

function work.methods()
  ---@class Particle
  ---@field x number
  ---@field speed number
  local Particle = {}
  Particle.__index = Particle
  ---@param dt number
  function Particle:step(dt)
    self.speed = self.speed - self.x * dt
    self.x = self.x + self.speed * dt
  end
  local particles, total = {}, 0.0
  for i = 1, 100 do particles[i] = setmetatable({ x = i + 0.0, speed = 0.0 }, Particle) end
  for _ = 1, 50000 do
    for i = 1, #particles do particles[i]:step(0.001) end
  end
  for i = 1, #particles do total = total + particles[i].x end
  return total
end

---@class Node
---@field left? Node
---@field right? Node

function work.trees()
  ---@param depth integer
  ---@return Node
  local function grow(depth)
    if depth == 0 then return {} end
    return { left = grow(depth - 1), right = grow(depth - 1) }
  end
  ---@param node Node
  ---@return integer
  local function count(node)
    if node.left == nil then return 1 end
    return 1 + count(node.left) + count(node.right)
  end
  local total = 0
  for _ = 1, 60 do total = total + count(grow(14)) end
  return total
end

local start = os.clock()
print(work[arg[1]](), os.clock() - start)
