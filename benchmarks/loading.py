"""Shows that loading tables takes time in proportion to their size.

python benchmarks/loading.py [--sizes 10000 100000 1000000] [--orders 1000 3000 10000]

The first case is one CSV file with a row for each operation. The others are orders and routings of
10 steps, as a workbook and as a folder of CSV files. They include building the shop, since that is
where an order gets its operations. An option without numbers skips its cases.

The exit status is 1 if, in any case, an operation of the largest size costs over twice one of the
smallest.
"""

import argparse
import csv
import random
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

import simfactory as sf
from simfactory.model.indexing import shop_of

STEPS = 10
MACHINES = 50
ORDERS_PER_PRODUCT = 10
ALLOWED_RATIO = 2
START = datetime(2027, 1, 4, 6)


def write_table(folder: Path, operations: int) -> Path:
    rng = random.Random(operations)
    path = folder / "operations.csv"
    with path.open("w") as file:
        file.write("job,operation,machine,time\n")
        for row in range(operations):
            job, step = divmod(row, STEPS)
            file.write(f"J{job},O{step},M{rng.randrange(MACHINES)},{rng.randint(1, 99)}\n")
    return path


def order_tables(operations: int) -> dict[str, list[list[object]]]:
    """Products grow with the orders, so that a search through all of them for each would show."""
    rng = random.Random(operations)
    count = operations // STEPS
    products = max(count // ORDERS_PER_PRODUCT, 1)
    orders: list[list[object]] = [["order", "product", "quantity", "due", "customer"]]
    for number in range(count):
        due = START + timedelta(days=rng.randint(1, 365))
        product, customer = f"P{number % products}", f"C{rng.randrange(100)}"
        orders.append([f"WO{number}", product, rng.randint(1, 500), due, customer])
    routings: list[list[object]] = [
        ["product", "operation", "work centre", "setup (min)", "minutes per piece"]
    ]
    for row in range(products * STEPS):
        product_number, step = divmod(row, STEPS)
        times = rng.randint(5, 60), rng.randint(1, 99) / 10
        routings.append([f"P{product_number}", f"O{step}", f"M{rng.randrange(MACHINES)}", *times])
    centres: list[list[object]] = [["work centre", "machines", "efficiency"]]
    centres += [[f"M{n}", rng.randint(1, 3), rng.choice([0.8, 0.9, 1])] for n in range(MACHINES)]
    settings: list[list[object]] = [["setting", "value"], ["start", START]]
    return {"settings": settings, "orders": orders, "routings": routings, "work centres": centres}


def write_workbook(folder: Path, operations: int) -> Path:
    path = folder / "orders.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as workbook:
        for name, rows in order_tables(operations).items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def write_folder(folder: Path, operations: int) -> Path:
    for name, rows in order_tables(operations).items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def listed_operations(path: Path) -> int:
    return sum(len(job.operations) for job in sf.load(path).jobs)


def operations_in_shop(path: Path) -> int:
    return len(shop_of(sf.load(path)).operations)


def seconds_to_load(load: Callable[[Path], int], path: Path, operations: int) -> float:
    began = time.perf_counter()
    found = load(path)
    seconds = time.perf_counter() - began
    assert found == operations
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--orders", type=int, nargs="*", default=[1_000, 3_000, 10_000])
    options = parser.parse_args()
    ordered = [orders * STEPS for orders in options.orders]
    cases = [
        ("operations, CSV file", write_table, listed_operations, options.sizes),
        ("orders, workbook", write_workbook, operations_in_shop, ordered),
        ("orders, CSV folder", write_folder, operations_in_shop, ordered),
    ]
    print("| case | operations | seconds | µs for each | ratio to the first |")
    print("|---|---|---|---|---|")
    is_linear = True
    for case, write, load, sizes in cases:
        costs: list[float] = []
        for size in sorted(sizes):
            with tempfile.TemporaryDirectory() as folder:
                path = write(Path(folder), size)
                # The best of several runs leaves out the imports, which would flatter the ratio.
                runs = 1 if costs and size > 100_000 else 3
                seconds = min(seconds_to_load(load, path, size) for _ in range(runs))
            costs.append(seconds / size)
            figures = f"{seconds:.2f} | {costs[-1] * 1e6:.1f} | {costs[-1] / costs[0]:.2f}"
            print(f"| {case} | {size:,} | {figures} |", flush=True)
        is_linear &= not costs or costs[-1] <= ALLOWED_RATIO * costs[0]
    return int(not is_linear)


if __name__ == "__main__":
    sys.exit(main())
