"""What is done to traces before anything is fitted. Each step is reported."""
