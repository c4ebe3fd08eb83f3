"""What quotes, the fee book and studies say."""
