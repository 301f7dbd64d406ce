-- The workloads without constraints, in Lua. `luajit -joff plain.lua NAME` prints a checksum and seconds.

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

function work.words()
  local counts, seed, size = {}, 1, 0
  for _ = 1, 2000000 do
    seed = seed * 16807 % 2147483647
    local word = "w" .. seed % 5000
    counts[word] = (counts[word] or 0) + 1
  end
  for _ in pairs(counts) do size = size + 1 end
  return counts.w7 + size
end

function work.orbits()
  local bodies, sqrt, total = {}, math.sqrt, 0
  for i = 0, 7 do bodies[i + 1] = { x = math.cos(i) * (i + 1), y = math.sin(i) * (i + 1), u = 0, v = 0 } end
  for _ = 1, 40000 do
    for i = 1, 8 do
      local a = bodies[i]
      for j = 1, 8 do
        local dx, dy = bodies[j].x - a.x, bodies[j].y - a.y
        local square = dx * dx + dy * dy + 1
        local pull = 0.0001 / (square * sqrt(square))
        a.u, a.v = a.u + dx * pull, a.v + dy * pull
      end
    end
    for _, a in ipairs(bodies) do a.x, a.y = a.x + 0.0001 * a.u, a.y + 0.0001 * a.v end
  end
  for _, a in ipairs(bodies) do total = total + math.abs(a.x) end
  return total
end

local start = os.clock()
print(work[arg[1]](), os.clock() - start)
