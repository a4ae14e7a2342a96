"""Gives the plain data of a random state the rules of kitchens and of mixed fleets."""

_OF_A_PART = ("processing", "class", "shelf_life", "stages_started", "ready_at")


def add_catering(state, used, random, most_parts):
    """`used` names the rules. Orders get items only until there are `most_parts`."""
    if "items" in used:
        _split(state, random, most_parts - len(state["orders"]))
    parts = [part for order in state["orders"] for part in order.get("items") or [order]]
    if {"skips", "fresh"} & set(used):
        _add_a_stage(state, parts, random)
    for part in parts:
        stages = part.get("processing", [])
        if "skips" in used and stages and random.random() < 0.5:
            stages[random.randrange(len(stages))] = None
        if "room" in used:
            part["size"] = random.choice([0, 1, 1, 2, 2, 3])
        if "fresh" in used and stages and random.random() < 0.8:
            _make_fresh(part, state.get("time", 0), random)
        if {"own setups", "room"} & set(used) and part.get("class") is None:
            part["class"] = random.choice("AAB")
    for resource in state["resources"]:
        if "room" in used and random.random() < 0.8:
            resource |= {"room": random.randint(2, 4), "batch_size": random.choice([1, 2, 3, 9])}
        if "own setups" in used and random.random() < 0.7:
            table = {old: {new: random.choice([0, 1, 3, 7]) for new in "ABC"} for old in "ABC"}
            resource["setups"] = random.choice([{}, table, table])
            resource["last_class"] = random.choice([None, "A", "B"])
    _mix_the_fleet(state, used, random)


def _split(state, random, spare):
    classes = sorted({order.get("class") for order in state["orders"]}, key=str)
    for order in state["orders"]:
        if random.random() < 0.6:
            first = {field: order.pop(field) for field in _OF_A_PART if field in order}
            order["items"] = [{"id": "x"} | first]
            while spare > 0 and random.random() < 0.8 / len(order["items"]):
                spare -= 1
                item = {"id": f"y{spare}", "class": random.choice(classes)}
                if random.random() < 0.9:
                    item["processing"] = [random.randint(1, 5)]
                if random.random() < 0.2:
                    item["ready_at"] = state.get("time", 0) + random.randint(-3, 6)
                order["items"].append(item)


def _add_a_stage(state, parts, random):
    if all(resource.get("stage", 0) == 0 for resource in state["resources"]):
        state["resources"].append({"id": "table", "stage": 1})
    for part in parts:
        if isinstance(part.get("processing"), int):
            part["processing"] = [part["processing"]]
        if len(part.get("processing", [])) == 1 and random.random() < 0.7:
            part["processing"].append(random.randint(1, 3))


def _make_fresh(part, time, random):
    part["fresh_from"] = random.randrange(len(part["processing"]))
    has_begun = part.get("stages_started", 0) > part["fresh_from"]
    part["shelf_life"] = random.randint(7, 18) + 10 * has_begun
    if has_begun and random.random() < 0.7:
        part["fresh_at"] = time + random.randint(-6, 1)


def _mix_the_fleet(state, used, random):
    def near(leg):
        return random.choice([leg, 2 * leg, leg + 1, max(0, leg - 2)])

    if "profiles" in used:
        state["profiles"] = {
            name: [[near(leg) for leg in row] for row in state["travel"]] for name in "pq"
        }
    for vehicle in state["vehicles"]:
        if "profiles" in used and random.random() < 0.6:
            vehicle["profile"] = random.choice("ppq")
        if "rates" in used and random.random() < 0.7:
            vehicle["travel_cost"] = random.choice([0, 1, 2, 3, 0.5])
        if "parking" in used and random.random() < 0.7:
            vehicle["parking"] = random.randint(1, 3)
    for order in state["orders"] if "pickups" in used else ():
        if random.random() < 0.8:
            demand = order["demand"]
            draws = [random.choice([0, 1, 1, 2, 2, 3]) for _ in range(4)]
            order["pickup"] = draws[: len(demand)] if isinstance(demand, list) else draws[0]
