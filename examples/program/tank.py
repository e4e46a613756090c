"""Stands in for a simulator in any language: one JSON object in, and one out."""

import json
import math
import sys

design = json.load(sys.stdin)
radius, height, plate = design["radius"], 0.8 * design["rings"], design["plate"] / 1000
domed = design["lid"] == "domed"
area = 2 * math.pi * radius * height + math.pi * radius**2 * (3 if domed else 2)
stress = (2e5 + 9810 * height) * radius / plate * (1 if domed else 2.5)

print("solving...")  # Anything before the answer is ignored.
answer = {"mass": 7.85 * area * plate, "volume": math.pi * radius**2 * height}
print(json.dumps({**answer, "sealed": stress < 1.2e8}))
