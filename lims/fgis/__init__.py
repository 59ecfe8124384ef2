"""Files of protocols for ФГИС Росаккредитации. People upload them; nothing is sent from here."""
