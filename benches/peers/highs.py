"""The transport problem on HiGHS, through SciPy. `highs.py N` prints the least cost and the seconds of the solve."""

import sys
import time

import numpy as np
from scipy.optimize import linprog  # type: ignore[import-untyped]
from scipy.sparse import eye, kron  # type: ignore[import-untyped]

n = int(sys.argv[1])
prices = [1 + (i * i * 31 + j * j * 17 + i * j * 7 + i * 3) % 997 for i in range(n) for j in range(n)]
sent, received = kron(eye(n), np.ones((1, n))), kron(np.ones((1, n)), eye(n))
supplies, demands = [25 + i * 7 % 13 for i in range(n)], [20 + j * 5 % 17 for j in range(n)]
start = time.process_time()
result = linprog(prices, A_ub=sent, b_ub=supplies, A_eq=received, b_eq=demands)
print(result.fun, time.process_time() - start)
