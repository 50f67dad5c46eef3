"""Many seeded fault schedules against one rig, and the smallest that breaks it."""
