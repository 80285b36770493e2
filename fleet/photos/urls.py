from django.urls import path

from fleet.photos import views

app_name = "photos"
urlpatterns = [
    path("<int:pk>/", views.photo, name="photo"),
    path("<int:pk>/photo.jpg", views.image, {"column": "picture"}, name="picture"),
    path("<int:pk>/thumbnail.jpg", views.image, {"column": "thumbnail"}, name="thumbnail"),
    path("<int:pk>/delete/", views.delete, name="delete"),
    path("of/<slug:kind>/<int:pk>/", views.add, name="add"),
    path("ahead/", views.ahead, name="ahead"),
    path("voided/", views.voided, name="voided"),
]
