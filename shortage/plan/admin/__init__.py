from shortage.plan.admin import allocations, declarations, transfers
