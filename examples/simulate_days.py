"""Compares three policies on the same random days."""

import dofp_opt

result = dofp_opt.compare("picking", ["fifo", "ddf-g", "ddf-plus"], days=3)
for policy in result.policies:
    print(f"{policy}: {result.mean(policy).mean:,.0f} a day")

saved = result.reduction("ddf-plus", "ddf-g")
print(f"ddf-plus saves {saved.mean:.1f}% on ddf-g ({saved.low:.1f} to {saved.high:.1f})")
