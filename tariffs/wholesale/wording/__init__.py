"""What the notices of member charges say."""
