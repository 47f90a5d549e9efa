"""Select methods: each makes rates by issue age and duration."""
