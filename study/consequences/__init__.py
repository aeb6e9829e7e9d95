"""What lies below the dams, and what it loses: people, life loss, damage and the limits of tolerable risk."""
