"""The recorded sound that training starts from, divided into a training and a validation split."""
