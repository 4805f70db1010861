"""What a family draws its estimates from: given numbers, or several fits."""
