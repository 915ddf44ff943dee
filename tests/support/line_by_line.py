"""One market's cash flow, an outlet and a year at a time, with none of the package's arithmetic."""

from math import exp

from scipy.optimize import brentq


def g(curve, a, s):
    odds = exp(curve.intercept) * (s / (1 - s)) ** curve.slope
    odds *= ((1 + a) / 2) ** curve.aggressiveness_effect
    return odds / (1 + odds)


def inverse(curve, a, m):
    return brentq(lambda s: g(curve, a, s) - m, 1e-9, 1 - 1e-9, xtol=1e-15)


def write_offs(cost, life, firm):
    book, floor = cost, firm.salvage * cost
    for age in range(1, life + 1):
        charge = (cost - floor) / life
        if firm.depreciation == "declining-balance":
            charge = book - floor if age == life else min(book * 2 / life, book - floor)
        book -= charge
        yield charge


def yearly_cash(m, firm, schedule):
    """`m` maps the columns of the table of markets to one market's figures."""
    window, curve = firm.recent_years, firm.curve
    own_opened = {-k: m["recent_outlets"] / window for k in range(window)}
    all_opened = {-k: m["industry_recent_outlets"] / window for k in range(window)}
    a = (m["recent_outlets"] / m["outlets"]) / (
        m["industry_recent_outlets"] / m["industry_outlets"]
    )
    own = inverse(curve, a, m["market_share"]) * m["industry_outlets"]
    rivals, new, book, charges, flows = m["industry_outlets"] - own, 0, 0, {}, []
    for year in range(1, firm.horizon + 1):
        rivals += m["rival_building"]
        if year <= len(schedule):
            built = own_opened[year] = schedule[year - 1]
            all_opened[year] = built + m["rival_building"]
            recent = range(year - window + 1, year + 1)
            industry = own + built + rivals
            a = sum(own_opened[y] for y in recent) / (m["outlets"] + new + built)
            a /= sum(all_opened[y] for y in recent) / industry
            share = g(curve, a, (own + built) / industry)
        else:
            needed = inverse(curve, 1, share)
            built = max(needed / (1 - needed) * rivals - own, 0)
        own, new = own + built, new + built
        for kind, life in (
            ("improvements", firm.improvements_life),
            ("equipment", firm.equipment_life),
        ):
            for later, charge in enumerate(write_offs(m[kind] * built, life, firm), year):
                charges[later] = charges.get(later, 0) + charge
        paid = built * (m["land"] + m["improvements"] + m["equipment"] + m["working_capital"])
        book += paid - charges[year]
        operating = m["demand"] * (1 + m["growth"]) ** (year - 1) * share * m["margin"]
        operating -= new * m["running_cost"]
        flows.append(operating - firm.tax_rate * (operating - charges[year]) - paid)
    flows[-1] += book
    return flows


def added_cash(m, firm, schedule):
    idle = yearly_cash(m, firm, [0] * len(schedule))
    return [a - b for a, b in zip(yearly_cash(m, firm, schedule), idle, strict=True)]


def npv(m, firm, schedule):
    flows = added_cash(m, firm, schedule)
    return sum(flow / (1 + firm.discount_rate) ** k for k, flow in enumerate(flows))
