from agencies.core.web.posting import imported

routes = {
    **imported("plans", also=("adopted_on", "authority")),
    **imported("plan-years", "plan"),
    **imported("plan-bonds", "plan"),
}
